"""Simulated annealing over the order of operations and their robots."""
