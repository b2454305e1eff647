"""The plan checker's rules, by subject. They share no code with the planner or with validation."""
