"""Stopping long work from outside. The many steps of reading and fitting ask here, and so need no callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_checkpoint: ContextVar[Callable[[], None]] = ContextVar("checkpoint", default=lambda: None)


@contextmanager
def stoppable(checkpoint: Callable[[], None]) -> Iterator[None]:
    """Within this, and on this thread, `check_deadline` calls `checkpoint`, which raises to abandon the work."""
    token = _checkpoint.set(checkpoint)
    try:
        yield
    finally:
        _checkpoint.reset(token)


def check_deadline() -> None:
    _checkpoint.get()()
