# The arms of the Gazebo cell: each node is one controller, and the world is built from the same
# values. docs/how-to/gazebo.md lists the other parameters.
left_arm:
  ros__parameters:
    robot: left
    base_x: -0.6
    base_y: 0.0
    base_yaw: 0.0

right_arm:
  ros__parameters:
    robot: right
    base_x: 0.6
    base_y: 0.0
    base_yaw: 3.141592653589793
