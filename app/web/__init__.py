"""What all routes share: reading bodies, running work off the event loop, and answering errors."""
