"""The laws, the safety filter, drive kinematics, and the controller that joins them."""
