"""The `wcl` command."""
