"""Using a `.sparsefuse` file with no service: the client's arguments go straight to `app.core`."""
