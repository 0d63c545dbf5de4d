"""From recordings to atoms: cut segments, extract features, scale them."""
