"""What a count is: its logic, its uncertainty and its monotonicity."""
