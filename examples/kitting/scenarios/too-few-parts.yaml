# yaml-language-server: $schema=../../../schemas/scenario.schema.json
# The bin has only one sensor, and nobody brings more.
duration_noise: 0.1
stock:
  - {at: 0, name: sensors, level: 1}
