"""The mathematics of "mmse", "joint" and "track". A solver holds tables, and remembers nothing."""
