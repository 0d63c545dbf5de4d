"""Running out of file descriptors, processes or memory: the machine's fault, and never the request's."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from solver import SparsefuseError

# Enough to start a child process while a few requests are served.
_SPARE_DESCRIPTORS = 16
_ADVICE = {
    errno.EMFILE: "the service has run out of file descriptors; try again shortly, or raise its `ulimit -n`",
    errno.ENFILE: "the machine has run out of file descriptors; try again shortly",
    errno.EAGAIN: "the service may start no more processes; try again shortly, or raise its `ulimit -u`",
    errno.ENOMEM: "the service has run out of memory; try again shortly",
}


class OverloadedError(SparsefuseError):
    """There is no room for this work now."""

    code = "overloaded"


class ExhaustedError(OverloadedError):
    """The process has run out of something that the system limits, such as file descriptors."""


@contextmanager
def naming_exhaustion() -> Iterator[None]:
    """Turn a system error that comes from such a limit into an `ExhaustedError` that names it."""
    try:
        yield
    except OSError as error:
        if error.errno not in _ADVICE:
            raise
        raise ExhaustedError(_ADVICE[error.errno]) from error


def check_spare_descriptors() -> None:
    """Raise unless a few more files can be opened."""
    with naming_exhaustion(), ExitStack() as opened:
        for _ in range(_SPARE_DESCRIPTORS):
            opened.callback(os.close, os.open(os.devnull, os.O_RDONLY))
