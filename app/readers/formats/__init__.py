"""One module for each format. `catalogue` has the table of them all."""
