"""Packets in a frame's payload, their error correction, and equalising them."""
