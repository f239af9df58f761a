"""Ready top blocks for scripts and the command line."""
