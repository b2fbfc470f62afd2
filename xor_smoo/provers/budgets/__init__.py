"""Closed-form bounds on a count at a range of budgets."""
