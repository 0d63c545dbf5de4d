"""The files behind a command's arguments: files, folders, globs, and what a manifest lists."""

import glob
import os
from contextlib import suppress
from pathlib import Path

from app.cli.client import USAGE, CommandError

_LARGEST_MANIFEST = 2**24


def collect(arguments: list[str]) -> dict[str, Path]:
    """Each file under the name that it is sent by. That keeps its last folders, since they name its class."""
    paths: list[Path] = []
    for argument in arguments:
        matches = (
            [argument] if os.path.exists(argument) else sorted(glob.glob(os.path.expanduser(argument), recursive=True))
        )
        if not matches:
            raise CommandError(f"there is no file {argument}", USAGE)
        for match in matches:
            paths += _files_in(Path(os.path.abspath(match)))
    if not paths:
        raise CommandError(f"there are no files in {arguments[0]}", USAGE)
    if len(paths) == 1:
        paths += _listed_by(paths[0])
    top = Path(os.path.commonpath([path.parent for path in paths]))
    # The folder that files merely lie in is no class, unless it was named.
    named_a_folder = any(map(os.path.isdir, arguments)) or len(paths) > 1
    base = top.parent if named_a_folder else top
    return {path.relative_to(base).as_posix(): path for path in paths}


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = []
    for folder, subfolders, names in os.walk(path, followlinks=True):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        found += [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
    return found


def _listed_by(path: Path) -> list[Path]:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx") or path.stat().st_size > _LARGEST_MANIFEST:
        return []
    from app.readers.file import Context, File, ReadOptions
    from app.readers.formats import manifest_in
    from app.settings import Settings
    from solver import SparsefuseError

    context = Context(ReadOptions(), Settings())
    with suppress(SparsefuseError), context.cleanup:  # the service will say what is wrong with it
        entries = manifest_in(File(path.name, path.read_bytes()), context) or []
        listed = (Path(os.path.abspath(option)) for e in entries for option in (path.parent / e.path, f"/{e.path}"))
        return [file for file in listed if file.is_file()]
    return []
