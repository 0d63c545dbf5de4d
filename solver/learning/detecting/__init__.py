"""From marked recordings to a detector, and the choice between it and the other ways to scan."""
