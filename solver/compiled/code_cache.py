"""Machine code kept between runs, as plain object files behind a checksum. numba's own cache is made of pickles."""

import hashlib
import os
import secrets
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs

# A folder for when the user's cache cannot be written. The service names one for its workers and their jobs.
SPARE_VARIABLE = "_SPARSEFUSE_SHARED_CODE"
# This file is in the spare folder for as long as the service's compiler runs.
COMPILING_MARKER = "compiling"
# Code that comes with an installation, such as the Docker image, and serves all its users.
INSTALLED = Path(sys.prefix, "share", "sparsefuse", "code")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    """Read a loop's code from the first folder that has it undamaged."""
    for folder in (*_writable_folders(), INSTALLED):
        with suppress(OSError):
            data = (folder / name).read_bytes()
            checksum, code = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                return code
    return None


def write(name: str, code: bytes) -> None:
    """Keep a loop's code for this user. Where no folder takes it, the next process compiles it again."""
    for folder in _writable_folders():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            _write_whole(folder / name, code)
            return


def install(name: str, code: bytes) -> None:
    """Keep a loop's code for all users of this installation."""
    INSTALLED.mkdir(parents=True, exist_ok=True)
    _write_whole(INSTALLED / name, code)


def is_being_filled() -> bool:
    """Whether the service that this process belongs to is still compiling."""
    spare = os.environ.get(SPARE_VARIABLE)
    return spare is not None and Path(spare, COMPILING_MARKER).exists()


def _write_whole(path: Path, code: bytes) -> None:
    unfinished = path.with_suffix(f".{secrets.token_hex(4)}")
    unfinished.write_bytes(hashlib.sha256(code).digest() + code)
    unfinished.replace(path)


def _writable_folders() -> list[Path]:
    folders = []
    # For a user without a home folder, platformdirs raises, or in older versions gives a path that starts with "~".
    with suppress(RuntimeError):
        folders.append(platformdirs.user_cache_path("sparsefuse", appauthor=False) / "code")
    if spare := os.environ.get(SPARE_VARIABLE):
        folders.append(Path(spare))
    return [folder for folder in folders if folder.is_absolute()]
