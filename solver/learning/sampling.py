"""The bounds on what is fused, and a fair sample within them."""

import numpy as np

from solver.common.arrays import Array, evenly

# Up to this many atoms, a view's kernel is exact. Beyond that, it is seen through a sample of this many.
MOST_LANDMARKS = 768
MOST_VIEWS = 6


def even_by_class(classes: Array, most: int) -> Array:
    """Ascending indices of about `most` rows: as many of each class as of any other, or all that it has."""
    chosen = []
    for class_index, share in enumerate(fair_shares(np.bincount(classes), most)):
        members = np.flatnonzero(classes == class_index)
        chosen.append(members[evenly(len(members), share)])
    return np.sort(np.concatenate(chosen))


def fair_shares(wanted: Array, most: int) -> Array:
    """About `most` in all, dealt out evenly. None gets more than it `wanted`, and none that wants any goes without."""
    shares, room = np.zeros_like(wanted), most
    for rank, index in enumerate(np.argsort(wanted, kind="stable")):
        shares[index] = min(wanted[index], max(1, room // (len(wanted) - rank)))
        room -= shares[index]
    return shares
