"""Stored outputs, pictures, and the figures of the paper."""
