"""The CP-SAT model with ways, crews, changeovers, stock, batches and shifts."""
