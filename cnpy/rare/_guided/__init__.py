"""RESTART by a learned importance, with rare clocks and outcomes forced."""
