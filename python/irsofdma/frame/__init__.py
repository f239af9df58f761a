"""A frame's layout, its OFDM symbols, and the reports about it."""
