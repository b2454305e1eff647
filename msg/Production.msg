# The cell's orders and stock. It is published just before a Plan, whenever it has changed.

OrderStatus[] orders               # a few that ended last, then the open ones, the most urgent first
StockStatus[] stock
string[] products                  # what can be ordered
MissingOutcome[] missing_outcomes
