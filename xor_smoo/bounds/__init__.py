"""Limits on a count over many decisions at once."""
