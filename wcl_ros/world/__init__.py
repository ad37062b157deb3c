"""Maps to free space, the complex of robots and walls, the gap, holes and routes."""
