# yaml-language-server: $schema=../../schemas/cell.schema.json
# Two arms, and a station between the feeders and the pile. The times are what this printed:
#   make gazebo ARGS="--example gazebo-station --measure"
robots:
  left:
    at: home
    travel:
      feed: {home: 1.39, pile: 0.96, station: 0.64}
      home: {pile: 1.04, station: 1.05}
      pile: {station: 0.64}
  right:
    at: home
    travel:
      feed: {home: 1.39, pile: 0.96, station: 0.64}
      home: {pile: 1.04, station: 1.04}
      pile: {station: 0.66}
resources: {front_zone: 1, middle_zone: 1, back_zone: 1, station: 1}
