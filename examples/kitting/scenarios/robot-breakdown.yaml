# yaml-language-server: $schema=../../../schemas/scenario.schema.json
# The rail arm breaks down, and is out for an hour.
duration_noise: 0.1
events:
  - {at: 19, robot: rail_arm, fault: 1 h}
