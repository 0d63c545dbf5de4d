"""Collecting a request's body: in memory, or from some size on in a temporary file that has no name."""

import asyncio
import tempfile
from contextlib import suppress
from typing import IO

from app.readers.file import OnDisk
from app.system.resources import OverloadedError

_BYTES_A_WRITE = 2**22


class Spool:
    """The bytes of one body so far."""

    def __init__(self, most_in_memory: float) -> None:
        self._most_in_memory, self.size = most_in_memory, 0
        self._chunks: list[bytes] = []
        self._written = 0
        self._file: IO[bytes] | None = None

    async def write(self, chunk: bytes) -> None:
        """Take the next bytes. The empty chunk that ends a body writes what is left."""
        self._chunks.append(chunk)
        self.size += len(chunk)
        if self.size > self._most_in_memory and (self.size - self._written >= _BYTES_A_WRITE or not chunk):
            await asyncio.to_thread(self._flush)

    def content(self) -> bytes | OnDisk:
        """Give the whole body, or where it lies."""
        if self._file is None:
            content, self._chunks = b"".join(self._chunks), []
            return content
        self._flush()
        return OnDisk(self._file, 0, self.size)

    def close(self) -> None:
        """Remove the temporary file."""
        if self._file:
            with suppress(OSError):
                self._file.close()

    def _flush(self) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._file.writelines(self._chunks)
            self._file.flush()
        except OSError as error:
            raise OverloadedError(f"the temporary folder cannot take this recording ({error.strerror})") from None
        self._chunks, self._written = [], self.size
