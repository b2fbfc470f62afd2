"""Workers, jobs, limits, signals and checkpoints. Nothing here knows a method."""
