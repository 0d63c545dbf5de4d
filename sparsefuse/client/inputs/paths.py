"""The files behind paths, folders and globs."""

import glob
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from sparsefuse.errors import LocalFileError

AnyPath = str | os.PathLike[str]
Paths = AnyPath | Sequence[AnyPath]

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_LARGEST_MANIFEST_BYTES = 2**24


class File(NamedTuple):
    """A file to upload. Its name may include folders."""

    name: str
    content: bytes | Path
    """Its bytes, or where they are. They are then read as they are sent."""

    def read(self) -> bytes:
        """Give all its bytes."""
        return self.content if isinstance(self.content, bytes) else read(self.content)


def is_path(data: object) -> bool:
    """Whether `data` is a string or a path object."""
    return isinstance(data, str | os.PathLike)


def collect(paths: Paths, listed_by: Callable[[Path], list[Path]] = lambda table: []) -> list[File]:
    """Find the files at paths, folders and globs. Each name keeps its last folders, since they give its class.

    A lone table may be a manifest, and `listed_by` returns the files that it lists.
    """
    arguments = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    found = [file for argument in arguments for match in _matches(argument) for file in _files_in(match)]
    if not found:
        raise LocalFileError(f"there are no files in {', '.join(arguments) or 'an empty list'}")
    if len(found) == 1 and _may_be_manifest(found[0]):
        found += listed_by(found[0])
    top = Path(os.path.commonpath([path.parent for path in found]))
    # The folder that one file merely lies in is no class, unless it was named.
    names_a_folder = len(found) > 1 or any(os.path.isdir(os.path.expanduser(argument)) for argument in arguments)
    base = top.parent if names_a_folder else top
    return [File(path.relative_to(base).as_posix(), path) for path in dict.fromkeys(found)]


def read(path: AnyPath) -> bytes:
    """Read a file's bytes, or raise LocalFileError."""
    with naming_file_errors("read", path):
        return Path(path).read_bytes()


def size_of(path: Path) -> int:
    """Count a file's bytes, or raise LocalFileError if it cannot be read."""
    with naming_file_errors("read", path), path.open("rb") as file:
        return os.fstat(file.fileno()).st_size


@contextmanager
def naming_file_errors(verb: str, path: AnyPath) -> Iterator[None]:
    """Turn an OSError into a LocalFileError that says "cannot <verb> <path>"."""
    try:
        yield
    except OSError as error:
        raise LocalFileError(f"cannot {verb} {os.fspath(path)}: {error.strerror}") from error


def _may_be_manifest(path: Path) -> bool:
    with naming_file_errors("read", path):
        return path.suffix.lower() in _TABLE_SUFFIXES and path.stat().st_size <= _LARGEST_MANIFEST_BYTES


def _matches(argument: str) -> list[Path]:
    if os.path.exists(argument):
        matches = [argument]
    else:
        matches = sorted(glob.glob(os.path.expanduser(argument), recursive=True))
    if not matches:
        raise LocalFileError(f"there is no file {argument}")
    return [Path(os.path.abspath(match)) for match in matches]


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = []
    for folder, subfolders, names in os.walk(path, followlinks=True, onerror=_refuse_folder):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        found += [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
    return found


def _refuse_folder(error: OSError) -> None:
    """Raise for a folder that cannot be read. `os.walk` would skip it, and a whole class would be missing."""
    with naming_file_errors("read", error.filename):
        raise error
