"""The service around the solver: HTTP routes, file readers and the command line."""
