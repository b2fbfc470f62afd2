"""Satisfiability back ends, and the docplex model that two of them share."""
