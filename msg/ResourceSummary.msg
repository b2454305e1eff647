# One resource as the scheduler sees it.

string name
uint32 capacity    # in the cell file
uint32 in_service  # as last told by set_resource
uint32 in_use
string[] held_by   # tasks that hold some of it
