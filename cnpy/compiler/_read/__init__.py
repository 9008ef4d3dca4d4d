"""Stage 1: each CPython's bytecode as one small set of operations, in basic blocks."""
