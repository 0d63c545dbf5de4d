"""Machine code kept between runs, as plain object files behind a checksum. numba's own cache is made of pickles."""

import hashlib
import os
import secrets
from contextlib import suppress
from pathlib import Path

import platformdirs

# A folder for when the user's cache cannot be written. The service names one for its workers and their jobs.
SPARE_VARIABLE = "_SPARSEFUSE_SHARED_CODE"

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            checksum, code = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                return code
    return None


def write(name: str, code: bytes) -> None:
    """Where no folder takes it, it is compiled again by the next process."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            unfinished = folder / f"{name}.{secrets.token_hex(4)}"
            unfinished.write_bytes(hashlib.sha256(code).digest() + code)
            unfinished.replace(folder / name)
            return


def _folders() -> list[Path]:
    own, spare = platformdirs.user_cache_path("sparsefuse", appauthor=False) / "code", os.environ.get(SPARE_VARIABLE)
    return [own, Path(spare)] if spare else [own]
