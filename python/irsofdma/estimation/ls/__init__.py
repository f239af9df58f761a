"""Least squares, as in the paper."""
