"""The three methods."""
