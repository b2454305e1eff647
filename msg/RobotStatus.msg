# A controller's heartbeat, acknowledgement and result in one. Publish it on every change and at
# least three times a heartbeat_timeout, and keep reporting the last command until the next arrives.

# state (0 is none of these, and such a robot gets no work)
uint8 AVAILABLE=1    # in service, busy or not
uint8 UNAVAILABLE=2
uint8 FAULT=3

# command_state
uint8 NONE=0         # no command since this boot
uint8 ACCEPTED=1     # taken, not begun; may be skipped
uint8 RUNNING=2
uint8 SUCCEEDED=3    # done, and clear of its resources
uint8 FAILED=4       # not done, clear of its resources, and safe to do again from the start
uint8 CANCELED=5     # as FAILED, after a CANCEL, an expiry, or a command that came while not AVAILABLE
uint8 STOPPED=6      # ended in any other way: an operator must look

string robot         # its name in the cell file
string boot_id       # new at each start of the controller
uint8 state
uint64 command_id    # the highest id seen; 0: none
uint8 command_state
string tool          # the mounted tool; empty: not given
float64 remaining    # seconds until the open command ends; 0: not given
string detail        # for people: why it failed, why it is away
