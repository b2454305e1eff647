# What an adapter asks of the person at one of its robots. Repeated every second.

string robot
string service      # the AnswerStation service that takes the answers
bool manual         # a person does some of its work
bool paused
string ticket       # names what is asked, and is never used again; empty: nothing is
string task_id
string operation_id
string instruction  # plain text
bool withdrawn      # the work is cancelled, and the person should stop
string doubt        # why somebody must say that the robot is clear
