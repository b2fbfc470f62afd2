"""The procedure of the paper's experiments."""
