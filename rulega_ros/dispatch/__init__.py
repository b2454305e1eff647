"""Events in, commands out: a state machine with no clock, thread or socket of its own."""
