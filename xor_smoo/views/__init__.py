"""Ways to look at a front: tables, plots, and the choice of one point."""
