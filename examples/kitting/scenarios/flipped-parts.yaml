# yaml-language-server: $schema=../../../schemas/scenario.schema.json
# A motor lies upside down, and a sensor has to be turned twice.
duration_noise: 0.1
outcomes:
  motor_kit-1/check: [flipped, good]
  sensor_kit-2/check: [flipped, flipped, good]
