"""Stage 3: a program's functions as LLVM text, and typed values and objects in that text."""
