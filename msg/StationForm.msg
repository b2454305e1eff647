# What a person must say with their "done". Repeated with the Station that has this ticket.
# It is answered with a finding's JSON in place of "done": {"outcome": "leak", "values": {"gap": 0.3}}.

string robot
string ticket
string[] outcomes     # one of these must be chosen; empty: none is asked for
string[] value_names
string[] value_kinds  # for each of the names, text or number
