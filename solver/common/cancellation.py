"""The one way to stop long work: whoever starts it says when to give up, and its loops ask."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_checks: ContextVar[tuple[Callable[[], None], ...]] = ContextVar("cancellation checks", default=())


@contextmanager
def cancellable(check: Callable[[], None]) -> Iterator[None]:
    """Make the work within this block stop when `check` raises. The checks of enclosing blocks still apply.

    Another thread takes part if it runs in a copy of this context: see `contextvars.copy_context`.
    """
    token = _checks.set((*_checks.get(), check))
    try:
        yield
    finally:
        _checks.reset(token)


def check_cancelled() -> None:
    """Raise if the work has been cancelled. Every long loop calls this."""
    for check in _checks.get():
        check()
