"""Choosing a dictionary's recipe by cross-validation, and calibrating the winner. `search.tune` is the way in."""
