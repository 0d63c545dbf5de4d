"""The client of the service. `routes.Client` is the way in. It imports none of our other packages."""
