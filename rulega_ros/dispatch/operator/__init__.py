"""An operator's verbs, and the alarms that call for them."""
