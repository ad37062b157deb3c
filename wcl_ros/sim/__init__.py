"""Scenarios, the simulated fleet, runs and reports."""
