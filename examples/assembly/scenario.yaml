# yaml-language-server: $schema=../../schemas/scenario.schema.json
# Halfway through, the left robot fails in mid-operation. The right one has to finish alone.
events:
  - {at: 10.25, robot: left, fault: 60}
