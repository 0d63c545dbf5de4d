"""Measuring a dictionary on events that it has not seen."""
