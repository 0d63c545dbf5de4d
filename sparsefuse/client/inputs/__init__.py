"""Converting users' data (paths, arrays, mappings and DataFrames) to the files of a request."""
