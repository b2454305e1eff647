# The arms, and where each of the cell's places is: [x, y, yaw] of the tool, in metres and radians.
left_arm:
  ros__parameters:
    robot: left
    base_x: -0.6
    base_yaw: 0.0
    places: [feed, station, tray, scrap]
    at:
      feed: [0.0, -0.4, 1.571]
      station: [0.0, 0.0, 1.571]
      tray: [-0.07, 0.45, 1.571]
      scrap: [0.07, 0.45, 1.571]

right_arm:
  ros__parameters:
    robot: right
    base_x: 0.6
    base_yaw: 3.141592653589793
    places: [feed, station, tray, scrap]
    at:
      feed: [0.0, -0.4, 1.571]
      station: [0.0, 0.0, 1.571]
      tray: [-0.07, 0.45, 1.571]
      scrap: [0.07, 0.45, 1.571]
