"""Short events with pauses between them: find each, and frame it as the training events are framed."""
