"""Turns files, DataFrames and graphs into tables, and tables into the parts of a network."""
