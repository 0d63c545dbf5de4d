"""From labelled events to a dictionary. `fitting.fit` is the way in."""
