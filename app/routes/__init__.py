"""The HTTP routes: thin adapters over the store and the solver."""
