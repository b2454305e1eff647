"""What is measured, the runner, and the tables and plots of the results."""
