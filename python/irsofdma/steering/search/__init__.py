"""Steering from received power alone."""
