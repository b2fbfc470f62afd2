"""Bounding a compiled count at every budget at once, by a relaxed dynamic program."""
