"""Sparing the garbage collector the objects that a process keeps for life."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def kept_for_life() -> Iterator[None]:
    """For imports. Looking through their objects again and again takes a fifth of a start and a stop."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
