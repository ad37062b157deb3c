# Holonomic robots under a motion-capture system.
wcl_coordinator:
  ros__parameters:
    robot_pattern: "bot*"          # every tracked body whose name matches joins the fleet
    pose_topic: "vrpn_mocap/{robot}/pose"
    pose_frame: world              # the system's frame, which must coincide with the map's

    cmd_vel_topic: "{robot}/cmd_vel"
    drive: holonomic
    # For rigid bodies whose x axis points forwards, with z up. A single marker has no orientation:
    # use `world` then, and each robot must know its own heading.
    command_frame: body

    robot_radius: 0.12
    max_speed: 0.4
    safety_margin: 0.02
    max_latency: 0.1
    pose_timeout: 0.3
    rate: 20
