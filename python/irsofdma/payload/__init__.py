"""Packets in a frame's payload, and equalising them."""
