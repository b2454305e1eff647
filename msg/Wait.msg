# A predecessor, and the time that must pass after its reported end.

string operation
float64 seconds
