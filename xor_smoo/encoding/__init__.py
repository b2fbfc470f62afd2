"""From problems to satisfiability queries."""
