"""What is safe to command now."""
