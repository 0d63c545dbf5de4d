"""The client of the service, whose entry point is `routes.Client`. It imports none of our other packages."""
