# yaml-language-server: $schema=../../schemas/cell.schema.json
# Two arms, and a station between the feeders and the pile. The times are what this printed:
#   make gazebo ARGS="--example gazebo-station --measure"
robots:
  left:
    at: home
    travel:
      feed: {home: 1.52, pile: 0.99, station: 0.66}
      home: {pile: 1.08, station: 1.09}
      pile: {station: 0.69}
  right:
    at: home
    travel:
      feed: {home: 1.52, pile: 0.98, station: 0.69}
      home: {pile: 1.08, station: 1.09}
      pile: {station: 0.69}
resources: {front_zone: 1, middle_zone: 1, back_zone: 1, station: 1}
