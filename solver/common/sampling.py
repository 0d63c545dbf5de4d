"""The bounds on the matrices of a dictionary, and fair samples within them."""

import numpy as np

from solver.common.arrays import Array, evenly

# Up to this many atoms, a view's kernel is exact. Beyond that, it is seen through a sample of them.
MOST_LANDMARKS = 768
MOST_VIEWS = 4
# Where some views go by a sensor's direction and others ignore it, both kinds need room.
FURTHER_VIEWS_WITH_AXES = 2
# An answer's time follows the atoms times the landmarks. So more atoms get fewer landmarks, down to this many.
_FEWEST_LANDMARKS = 256
MOST_ATOMS = MOST_LANDMARKS**2 // _FEWEST_LANDMARKS
# A kernel model whose matrices are too large for all atoms uses a sample, if at least this many fit.
FEWEST_KERNEL_ATOMS = 500
# Very many classes raise both bounds.
_ATOMS_A_CLASS, _LANDMARKS_A_CLASS = 20, 10
# This share of a sample of atoms is dealt out evenly, so that rare classes keep theirs.
_EVEN_SHARE = 0.25
_LATEST_SHARE = 1 / 3


def most_atoms(classes: int) -> int:
    """Give the most atoms that a fused dictionary of this many classes keeps."""
    return max(MOST_ATOMS, _ATOMS_A_CLASS * classes)


def most_landmarks(atoms: int, classes: int) -> int:
    """Give the most landmarks for a fused dictionary of this size."""
    return min(MOST_LANDMARKS, max(MOST_LANDMARKS**2 // atoms, _FEWEST_LANDMARKS, _LANDMARKS_A_CLASS * classes))


def in_proportion(classes: Array, most: int) -> Array:
    """Sample up to `most` rows so that common classes stay common, and none goes without. Returns ascending indices."""
    sizes = np.bincount(classes)
    if len(classes) <= most:
        return np.arange(len(classes))
    shares = fair_shares(sizes, int(_EVEN_SHARE * most))
    left, room = sizes - shares, max(most - shares.sum(), 0)
    return _spread_over_classes(classes, shares + left * room // max(left.sum(), 1))


def even_by_class(classes: Array, most: int) -> Array:
    """Sample about `most` rows: as many of each class as of any other, or all that it has.

    Returns ascending indices.
    """
    return _spread_over_classes(classes, fair_shares(np.bincount(classes), most))


def latest_and_sample(classes: Array, most: int) -> Array:
    """Take the last rows whole, as a third of `most`, and sample the earlier ones. Returns ascending indices.

    So a few events that were just added count, however many came before them.
    """
    if len(classes) <= most:
        return np.arange(len(classes))
    latest = int(_LATEST_SHARE * most)
    earlier = len(classes) - latest
    return np.concatenate([in_proportion(classes[:earlier], most - latest), np.arange(earlier, len(classes))])


def _spread_over_classes(classes: Array, shares: Array) -> Array:
    chosen = []
    for class_index, share in enumerate(shares):
        members = np.flatnonzero(classes == class_index)
        chosen.append(members[evenly(len(members), share)])
    return np.sort(np.concatenate(chosen))


def fair_shares(wanted: Array, most: int) -> Array:
    """Deal out about `most` in all, evenly. None gets more than it `wanted`, and none that wants any goes without."""
    shares, room = np.zeros_like(wanted), most
    for rank, index in enumerate(np.argsort(wanted, kind="stable")):
        shares[index] = min(wanted[index], max(1, room // (len(wanted) - rank)))
        room -= shares[index]
    return shares
