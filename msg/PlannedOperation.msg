# One operation in a Plan, or a tool change, which has no task_id and no operation_id.
# Nor has a move, whose reason is "move to PLACE"; nor a note on an open span, an open window or a
# stuck part, which also has no robots and no times, and whose reason is JSON.

uint8 PLANNED=1
uint8 RUNNING=2
uint8 DONE=3
uint8 IN_DOUBT=4  # its outcome is unknown, and its resources stay held
uint8 FAILED=5    # out of retries, or its window has closed
uint8 BLOCKED=6   # cannot be planned now, so it has no times

string task_id
string operation_id
uint8 state
builtin_interfaces/Time start  # as reported once that is known, else as expected
builtin_interfaces/Time end
string[] robots
ResourceUse[] uses
string tool
string reason                  # why it is in doubt, failed or blocked
