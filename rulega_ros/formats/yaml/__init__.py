"""Cell, task, scenario and controllers files, in YAML or JSON."""
