"""The bounds on what is fused, and a fair sample within them."""

import numpy as np

from solver.common.arrays import Array, evenly

# Up to this many atoms, a view's kernel is exact. Beyond that, it is seen through a sample of this many.
MOST_LANDMARKS = 768
MOST_VIEWS = 6


def even_by_class(classes: Array, most: int) -> Array:
    """Ascending indices of about `most` rows: as many of each class as of any other, or all that it has."""
    sizes = np.bincount(classes)
    chosen, room = [], most
    for rank, class_index in enumerate(np.argsort(sizes, kind="stable")):
        share = max(1, room // (len(sizes) - rank))
        members = np.flatnonzero(classes == class_index)
        chosen.append(members[evenly(len(members), share)])
        room -= len(chosen[-1])
    return np.sort(np.concatenate(chosen))
