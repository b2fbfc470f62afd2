"""Counters that work on a network itself, and never on its formula."""
