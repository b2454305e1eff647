# How long one robot takes over an operation.

string robot
float64 duration  # seconds
