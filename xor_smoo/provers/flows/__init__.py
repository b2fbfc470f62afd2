"""A bound on the number of 0/1 flows over arcs that the decisions open."""
