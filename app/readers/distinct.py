"""Numbering the names that a file gives to more than one channel."""

from collections import Counter
from collections.abc import Iterable


def distinct_names(names: Iterable[str]) -> list[str]:
    """Make names unique by numbering the repeats: the second "EMG" becomes "EMG#2"."""
    taken: dict[str, None] = {}
    uses = Counter[str]()
    for name in names:
        numbered = name
        while numbered in taken:
            uses[name] += 1
            numbered = f"{name}#{uses[name] + 1}"
        taken[numbered] = None
    return list(taken)
