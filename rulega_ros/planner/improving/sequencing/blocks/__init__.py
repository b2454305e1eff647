"""The search for job shops: tabu search on the blocks of a critical path."""
