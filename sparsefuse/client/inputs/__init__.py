"""From what users hold (paths, arrays, mappings and DataFrames) to the files of a request."""
