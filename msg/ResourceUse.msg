# Some units of one of the cell's resources.

string name
uint32 units 1
