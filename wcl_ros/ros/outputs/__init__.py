"""What the coordinator publishes."""
