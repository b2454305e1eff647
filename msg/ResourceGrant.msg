# Which units of a resource a command may occupy, counted from 0.

string name
uint32[] units  # those that the task holds come first, then those that the operation uses
