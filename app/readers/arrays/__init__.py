"""Events from arrays, as NumPy, MATLAB, HDF5 and the formats of instruments hold them."""
