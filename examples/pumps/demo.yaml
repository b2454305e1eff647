# yaml-language-server: $schema=../../schemas/scenario.schema.json
# For `make demo-pumps`: one pump leaks and is mended, and one is cracked and replaced.
duration_noise: 0.1
outcomes:
  small-2/test: [leak, good]
  small-3/test: [cracked]
