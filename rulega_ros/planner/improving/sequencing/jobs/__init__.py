"""The search for cells in which parts cannot wait: whole jobs are taken out and put back."""
