# An order to one robot, sent again until its status echoes command_id.

# kind
uint8 EXECUTE=1
uint8 CHANGE_TOOL=2
uint8 CANCEL=3                        # stop the command with this command_id
uint8 MOVE=4                          # go to the waiting point of places.to in the payload

uint64 command_id                     # above 0; take it only if above the last seen
uint8 kind
string robot                          # heed it only if both robot and boot_id are yours
string boot_id
string task_id                        # empty for CHANGE_TOOL and MOVE
string operation_id
string skill
string tool                           # the tool to mount, or the one that the operation needs
builtin_interfaces/Time start         # do not begin before this
builtin_interfaces/Time expires       # not begun by this: report CANCELED
builtin_interfaces/Duration duration  # as planned; never a reason to report a result
string[] partners                     # the other robots that were sent this command_id
ResourceGrant[] granted
string payload                        # JSON, or empty; "places" has "from" and "to", if it has any
