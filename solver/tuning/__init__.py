"""Trying other segments, the user's noise and the sparse weights. `search.tune` is the way in."""
