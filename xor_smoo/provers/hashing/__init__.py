"""Satisfiability queries with XOR hashes, as in the paper."""
