"""Scenarios, simulated robots, and running them."""
