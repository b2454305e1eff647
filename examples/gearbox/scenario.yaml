# yaml-language-server: $schema=../../schemas/scenario.schema.json
# Times vary, the press jams once, and the right arm drops off the network for a moment.
duration_noise: 0.1
events:
  - {at: 16, robot: press, fault: 12}
  - {at: 60, robot: right, silent: 5}
