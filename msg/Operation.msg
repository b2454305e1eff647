# One step of an assembly. Only id and duration are needed.

string id                  # unique within its task
float64 duration           # seconds; leave at 0 when durations is given
string[] after             # ids of its predecessors
uint32 robots 1            # how many work on it together; with 0 it ends when its time has passed
ResourceUse[] uses         # taken while it runs
string skill               # empty: any robot that is not dedicated
string tool                # empty: whatever is mounted stays on
RobotDuration[] durations  # a time for each robot; only those named may do it
Wait[] waits               # predecessors with a wait; they need not be in after as well
bool repeatable            # harmless to do again when its outcome is unknown
string payload             # JSON, passed to the controller untouched
