"""The methods that learn from frame to frame: their one memory, and how they use the solvers."""
