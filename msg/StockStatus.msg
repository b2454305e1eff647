# How much of one stock there is, and how long that will last.

string name
int64 level
int64 capacity                    # -1: it has no upper limit
int64 coming                      # what running work will give to it
builtin_interfaces/Time runs_out  # when work will first lack it, if it is not refilled; 0: not foreseen
builtin_interfaces/Time refilled  # when its next refill is to end; 0: none is planned
bool is_short                     # work waits for it, and nothing is going to bring any
string warning                    # for an operator; empty while nobody needs to act
