# The whole cell at one moment: what is done, running and planned.

builtin_interfaces/Time stamp
uint64 revision                      # counts re-plans since the scheduler started
string reason                        # why the last re-plan happened
builtin_interfaces/Time finish       # when the planned work ends; 0: there is none
builtin_interfaces/Time lower_bound  # no plan ends that work sooner; 0: there is none
bool paused
string halted                        # why nothing is dispatched, other than a pause; else empty
PlannedOperation[] operations        # of the open tasks, and of a few that ended last
TaskStatus[] tasks
RobotSummary[] robots
ResourceSummary[] resources
