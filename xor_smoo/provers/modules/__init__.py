"""The best plan under several budgets, by branch and bound over a diagram's modules."""
