"""The folder through which the workers of one `sparsefuse serve` share memory."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_VARIABLE = "_SPARSEFUSE_WORKERS_FOLDER"


@contextmanager
def sharing(workers: int) -> Iterator[None]:
    """Workers started inside this block find the folder through their environment."""
    if workers == 1:
        yield
        return
    with tempfile.TemporaryDirectory(prefix="sparsefuse-", ignore_cleanup_errors=True) as folder:
        os.environ[_VARIABLE] = folder
        yield


def shared_folder() -> Path | None:
    return Path(os.environ[_VARIABLE]) if _VARIABLE in os.environ else None
