"""Stage 4: the walk over a function, and Python's own rules for calls, attributes and operators."""
