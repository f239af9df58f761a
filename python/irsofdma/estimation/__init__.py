"""Estimating channels from pilots: one way in, and a folder for each family of methods."""
