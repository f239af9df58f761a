"""Drivers for real surfaces, and fakes of them."""
