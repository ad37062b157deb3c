"""How well robots cover a floor: the complex of robots and walls, the gap, and its slopes.

`mesh.py` cuts the floor into triangles, and `paths.py` finds the drive from each vertex to its
nearest robot. From those, `gaps.py` finds each triangle's *gap*: the longest drive from within it
to the nearest robot. That drive starts at the triangle's *peak*. `slopes.py` says how the gaps
change as robots move, and `survey.py` sums them up for a report.

Three modules serve those: `peaks.py` finds a peak where drives are straight, `climbing.py` repeats
that where they bend round walls, and `sight.py` tells which vertices see each other.
"""
