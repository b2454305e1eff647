"""The planner. search.py shows the way of the data through its folders."""
