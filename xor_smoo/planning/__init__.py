"""From a front to a decision: why a plan is as it is, and in what order to build it."""
