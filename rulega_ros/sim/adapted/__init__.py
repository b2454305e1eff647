"""A robot that the real adapter drives, over a simulated server, PLC or person."""
