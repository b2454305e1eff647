# Where one task stands.

uint8 REFUSED=1         # not accepted; reason says why
uint8 WAITING=2         # nothing of it is running; reason says what it waits for
uint8 RUNNING=3
uint8 NEEDS_OPERATOR=4  # an operation is in doubt, out of retries or stuck: resolve it, or cancel the task
uint8 SUCCEEDED=5
uint8 FAILED=6          # an operator abandoned one of its operations, or the reason is "scrapped"
uint8 CANCELED=7

string task_id
uint8 state
string reason
uint32 operations_done
uint32 operations_total
int32 priority
builtin_interfaces/Time expected_finish  # the real finish once it has ended; 0: not known
builtin_interfaces/Time due              # 0: none
bool late                                # it ended, or is expected to end, after due
ResourceUse[] holds                      # what it keeps from its first operation to its last
