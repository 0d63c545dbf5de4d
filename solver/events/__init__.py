"""An event, its channels and labels, and bringing it to the names and rates of a dictionary."""
