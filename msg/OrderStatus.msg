# Where one order of good pieces stands.

string order_id
string product
uint8 state                              # one of the constants of TaskStatus
string reason
uint32 count                             # the good pieces that are ordered
uint32 made
uint32 scrapped
uint32 abandoned                         # pieces that an operator cancelled or gave up
uint32 open_pieces
int32 priority
builtin_interfaces/Time expected_finish  # the real finish once it has ended; 0: not known
builtin_interfaces/Time due              # 0: none
bool late                                # it ended, or is expected to end, after due
