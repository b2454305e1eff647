"""The improvement stage for problems in which only counted resources and makespan matter."""
