"""Where something happens in a signal: bursts, silence, and cutting them out as the training events were."""
