"""The means of showing that a box holds no feasible decision, one file each."""
