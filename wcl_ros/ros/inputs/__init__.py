"""What the coordinator hears."""
