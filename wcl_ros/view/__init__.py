"""What RViz shows, as plain shapes. `layers.py` lists it all, and `ros/` makes markers of it."""
