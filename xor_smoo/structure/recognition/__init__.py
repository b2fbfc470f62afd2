"""Finding the gates, rules, flows and graphs that a formula states."""
