"""Stage 6: linking, caching and running machine code, and moving objects in and out."""
