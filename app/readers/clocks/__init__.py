"""Time and counters: telling them from channels, and the order and rate of the samples."""
