"""Which links of a network to harden: from links and nodes to a Problem, and its picture."""
