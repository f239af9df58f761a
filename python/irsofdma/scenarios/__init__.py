"""Scenario files, and the presets."""
