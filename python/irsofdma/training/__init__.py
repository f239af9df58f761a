"""Tone allocations, reflection patterns, limits, and the design that holds them."""
