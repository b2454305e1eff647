"""Budgets, threads, random numbers, memory and the best plans so far."""
