"""Where each robot is, and whether that can be believed."""
