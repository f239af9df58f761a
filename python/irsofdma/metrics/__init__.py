"""Errors, closed forms and bounds."""
