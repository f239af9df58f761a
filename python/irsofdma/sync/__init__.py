"""Finding frames, and following the users' offsets and delays."""
