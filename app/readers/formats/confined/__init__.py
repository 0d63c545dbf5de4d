"""Formats that are decoded in a helper process, since a damaged file can crash their libraries or fill the memory.

Each module has `decode(data, found)`. None imports the solver, so that the helper starts quickly.
"""
