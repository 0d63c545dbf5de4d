"""What is measured once on a dictionary's events. It takes a tenth of a second, and hundreds of streams may open."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from solver.dictionary.dictionary import Dictionary

Value = TypeVar("Value")

_MOST_A_DICTIONARY = 32
_VALUES: WeakKeyDictionary[Dictionary, dict[Hashable, Any]] = WeakKeyDictionary()


def remembered(dictionary: Dictionary, key: Hashable, measure: Callable[[], Value]) -> Value:
    """For as long as the dictionary is in memory."""
    known = _VALUES.setdefault(dictionary, {})
    value: Value = known[key] if key in known else measure()
    if len(known) < _MOST_A_DICTIONARY:
        known[key] = value
    return value
