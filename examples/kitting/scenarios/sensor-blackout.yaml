# yaml-language-server: $schema=../../../schemas/scenario.schema.json
# The camera gives no picture for two minutes, and its controller reports that.
duration_noise: 0.1
events:
  - {at: 24, robot: camera, fault: 2 min}
