"""Sparing the garbage collector the objects that a process keeps for life."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def kept_for_life() -> Iterator[None]:
    """Exempt the objects of these imports from garbage collection, which takes a fifth of a start and a stop."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
