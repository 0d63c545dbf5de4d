"""A fitted dictionary, its recipe, and what is derived from it: matrices, distances, a map and a summary."""
