"""The second stage: one kernel for orders on robots, and one for packing counted resources."""
