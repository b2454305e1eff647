# An operation that is done, and whose outcome an operator must give with the verb set_outcome.

string task_id
string operation_id
string reason
string[] outcomes  # those to choose from
string[] ways      # the resolutions that the verb resolve takes instead
