# One assembly. The same task sent twice runs once; the same id with other content is refused.

string id
Operation[] operations
int32 priority       # higher goes first
float64 release      # seconds from acceptance before which nothing starts
float64 due          # seconds from acceptance; 0: none
ResourceUse[] holds  # kept from the start of its first operation to the end of its last
