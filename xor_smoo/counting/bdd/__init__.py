"""Turning a count into a binary decision diagram."""
