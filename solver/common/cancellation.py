"""The one way to stop long work: whoever starts it says when to give up, and its loops ask."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_checks: ContextVar[tuple[Callable[[], None], ...]] = ContextVar("cancellation checks", default=())


def cancellable(check: Callable[[], None]) -> AbstractContextManager[None]:
    """Make the work within this block stop when `check` raises. The checks of enclosing blocks still apply.

    Another thread takes part if it runs in a copy of this context: see `contextvars.copy_context`.
    """
    return _with_checks(*_checks.get(), check)


def uninterrupted() -> AbstractContextManager[None]:
    """Let the work within this block finish, whatever the enclosing blocks say, because others may wait for it."""
    return _with_checks()


def check_cancelled() -> None:
    """Raise if the work has been cancelled. Every long loop calls this."""
    for check in _checks.get():
        check()


@contextmanager
def _with_checks(*checks: Callable[[], None]) -> Iterator[None]:
    token = _checks.set(checks)
    try:
        yield
    finally:
        _checks.reset(token)
