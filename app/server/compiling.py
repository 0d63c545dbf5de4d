"""Compiling the solver's loops once for a whole service, in a child process, so that no worker holds the compiler.

As a program, this is that child. With `--install`, it compiles for any processor of this architecture instead.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.system.children import all_but_settings, exit_with_parent, start_child
from solver.compiled import code_cache
from solver.compiled.arguments import Signature
from solver.compiled.calling import variants
from solver.compiled.linker import compile_and_cache, install_portable, is_cached

logger = logging.getLogger("sparsefuse")


@contextmanager
def compiling(spare_folder: Path) -> Iterator[None]:
    """Compile the loops that are missing: the essential ones before this block, and the others while it runs."""
    os.environ[code_cache.SPARE_VARIABLE] = str(spare_folder)
    essential, deferred = _missing(essential=True), _missing(essential=False)
    if not essential and not deferred:
        yield
        return
    marker = spare_folder / code_cache.COMPILING_MARKER
    spare_folder.mkdir()
    marker.touch()
    # Until uvicorn handles it, the signal must still unwind this block and those around it.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    logger.info("compiling %d loops for this processor; later starts reuse them", len(essential) + len(deferred))
    with start_child(__name__, inherits=all_but_settings, stdout=subprocess.PIPE) as child:
        threading.Thread(target=_remove_after, args=[child, marker], daemon=True).start()
        try:
            if essential and child.stdout:
                child.stdout.readline()
            yield
        finally:
            child.kill()


def _remove_after(child: subprocess.Popen[bytes], marker: Path) -> None:
    """However the child ends, nobody may go on waiting for it. Whoever lacks a loop then compiles it."""
    child.wait()
    marker.unlink(missing_ok=True)


def _signatures(*, essential: bool) -> list[Signature]:
    return [Signature(compiled.function, precision) for compiled, precision in variants(essential=essential)]


def _missing(*, essential: bool) -> list[Signature]:
    return [signature for signature in _signatures(essential=essential) if not is_cached(signature)]


def _compile_missing() -> None:
    exit_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the service too, which stops this
    for signature in _missing(essential=True):
        compile_and_cache(signature)
    print("the port may open", flush=True)
    for signature in _missing(essential=False):
        compile_and_cache(signature)


def _install() -> None:
    for signature in _signatures(essential=True) + _signatures(essential=False):
        install_portable(signature)


if __name__ == "__main__":
    if "--install" in sys.argv:
        _install()
    else:
        _compile_missing()
