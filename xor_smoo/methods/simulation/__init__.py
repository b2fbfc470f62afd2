"""The certified method for problems with a `Simulated` objective, where calls are the cost."""
