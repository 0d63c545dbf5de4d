"""Child processes. Each gets only the environment that its work needs, and never the service's keys."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

# What Python and the compiled libraries may need in order to start.
_SYSTEM_NAMES = {"PATH", "HOME", "LANG", "TMPDIR", "TEMP", "TMP", "SYSTEMROOT", "APPDATA", "USERPROFILE"}
_SYSTEM_PREFIXES = ("LC_", "LD_", "DYLD_", "PYTHON", "OPENBLAS_", "OMP_", "MKL_", "VECLIB_", "HDF5_")


def system_only(variable: str) -> bool:
    """Whether a variable may go to a child that reads what users send, and so is trusted with no credential."""
    return variable in _SYSTEM_NAMES or variable.startswith(_SYSTEM_PREFIXES)


def all_but_settings(variable: str) -> bool:
    """Whether a variable may go to a child that needs the store's and Dask's credentials, wherever those are."""
    return not variable.startswith("SPARSEFUSE_")


def start_child(
    module: str, *arguments: str, inherits: Callable[[str], bool], **options: Any
) -> subprocess.Popen[bytes]:
    """Run one of our modules with a pipe to its standard input. `options` go to `Popen`."""
    environment = {name: value for name, value in os.environ.items() if inherits(name.upper())}
    environment |= {"PYTHONPATH": str(Path(__file__).parents[2]), "OPENBLAS_NUM_THREADS": "1"}
    # -P: a folder named `app` in the working directory must not be imported instead.
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, **options)


def exit_with_parent() -> None:
    """Make a process that `start_child` has started end as soon as its parent does, whatever it is doing."""

    def wait_for_the_pipe_to_close() -> None:
        while os.read(0, 1):
            pass
        os._exit(1)

    threading.Thread(target=wait_for_the_pipe_to_close, daemon=True).start()
