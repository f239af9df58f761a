"""Frames on the air."""
