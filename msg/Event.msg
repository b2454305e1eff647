# One thing that happened in the cell.

uint64 id
string kind  # such as "task" or "notice"; pass over a kind that you do not know
string data  # a JSON object
