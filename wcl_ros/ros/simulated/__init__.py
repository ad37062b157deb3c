"""The topics of simulated robots, which are those that real ones would use."""
