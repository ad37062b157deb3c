"""Who goes where, and when it is worth planning again."""
