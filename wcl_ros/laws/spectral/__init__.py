"""The law `spectral`: robots climb the smallest eigenvalue of a Laplacian weighted by the gaps.

The floor is cut into triangles, whose corners are the robots and points along the walls. The *gap*
of a triangle is the longest drive from within it to the nearest robot, and its *peak* is where that
drive starts. A triangle with a large gap gets a large mass, so a hole in the coverage gives the
Laplacian a low eigenvalue. Robots that raise the smallest eigenvalue therefore close the worst
holes. Its eigenvector, the *mode*, spreads through doors, and so draws on robots in other rooms.

The gradient does not move a robot directly. It moves the robot's *lead*, a virtual point that the
robot follows, and the triangles and gaps are those of the leads. The motion of the leads is the
*flow*. At each tick the law
1. weighs the triangles by their gaps, and finds the eigenvalue and its gradient (`laplacian.py`);
2. moves each lead along that gradient (`flow.py`);
3. gives each robot a velocity towards its lead (`pursuit.py`);
4. changes the weights as the gaps stop shrinking, until the flow ends (`annealing.py`).

The flow ends by that schedule, whether or not the gradient has vanished. The leads then stand
still, and the planner gives them to the robots as goals (`Planner._steer`).

Read the modules in that order. `gains.py` has all that can be tuned, and `law.py` decides when a
flow starts afresh. `outset.py` offers the gradient to callers outside the law.

Lengths are mostly in *spacings*. One spacing is the side of the square that each robot would have
to itself if the floor were shared out evenly.
"""
