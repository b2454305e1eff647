# One robot as the scheduler sees it.

uint8 UNHEARD=0
uint8 AVAILABLE=1
uint8 UNAVAILABLE=2
uint8 FAULT=3
uint8 SILENT=4

string name
uint8 state
string tool
string task_id       # of its open command
string operation_id
string detail
