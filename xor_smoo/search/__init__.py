"""The three methods, and the machinery that they share."""
