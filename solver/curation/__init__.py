"""Improving a dictionary: finding wrong labels, correcting them, and proposing new ones."""
