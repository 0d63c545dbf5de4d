"""Reading files from disk, for the command line and for Python. The service itself never opens a user's path."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path

from app.readers.collection import read_files
from app.readers.file import File, ReadContext, Reading, ReadOptions
from app.readers.manifest import manifest_in
from app.settings import Settings
from solver import SparsefuseError
from sparsefuse.client.inputs import paths


def read_paths(given: paths.Paths, options: ReadOptions, settings: Settings) -> Reading:
    """Read the files and folders at these paths into events, along with the files that a manifest lists."""
    found = paths.collect(given, partial(listed_by, settings=settings))
    files = [File(file.name, file.read()) for file in found]
    return read_files(files, options, settings)


def listed_by(manifest: Path, settings: Settings) -> list[Path]:
    """Find the files that a manifest lists and that exist. A file that is no manifest lists none."""
    context = ReadContext(ReadOptions(), settings)
    entries = None
    with suppress(SparsefuseError), context.cleanup:  # reading it again later will say what is wrong with it
        entries = manifest_in(File(manifest.name, paths.read(manifest)), context)
    listed: list[Path] = []
    for entry in entries or []:
        # An entry has lost its leading slash, so it may be either.
        candidates = (Path(os.path.abspath(path)) for path in (manifest.parent / entry.path, f"/{entry.path}"))
        listed += filter(Path.is_file, candidates)
    return listed
