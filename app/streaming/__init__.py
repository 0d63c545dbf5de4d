"""`/stream`: live samples in over a WebSocket, and events out."""
