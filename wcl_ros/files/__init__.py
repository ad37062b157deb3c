"""Text, YAML and tables as people save them, and the limits on what is read."""
