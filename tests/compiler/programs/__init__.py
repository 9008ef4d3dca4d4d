"""Small random models, from a seed, to hold the engines against each other."""
