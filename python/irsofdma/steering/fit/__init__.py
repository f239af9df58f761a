"""Fitting a model of the surface to a table of patterns and readings that was measured already."""
