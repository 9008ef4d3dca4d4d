"""Stage 2: static types, and those that the live objects have."""
