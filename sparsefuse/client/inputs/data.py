"""Telling what kind of data a user has given, and handing it to the module for that kind."""

import os
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from sparsefuse.client.inputs import frames
from sparsefuse.client.inputs.labels import Labels, tags_for, with_manifest
from sparsefuse.client.inputs.paths import File, collect, is_path, read
from sparsefuse.errors import InvalidInputError

Data: TypeAlias = Any
"""Paths, a file's bytes, arrays, mappings or DataFrames. Naming them all here would mean importing their libraries."""

_BYTES = (bytes, bytearray, memoryview)


@contextmanager
def _translating_data_errors() -> Iterator[None]:
    """Raise InvalidInputError for the various exceptions with which NumPy and pandas reject data."""
    try:
        yield
    except InvalidInputError:
        raise
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InvalidInputError(f"the data, its labels or its layout cannot be read: {error}") from error


@_translating_data_errors()
def files_of_one(event: Data, layout: str | None) -> list[File]:
    """Convert one event to the files of a request. Several files are the sensors of that event."""
    if (files := _as_files(event)) is not None:
        return files
    from sparsefuse.client.inputs import arrays, packing  # NumPy, which paths can do without

    return packing.packed([arrays.as_event(event, layout)])


@_translating_data_errors()
def files_of_many(data: Data, labels: Labels = None, groups: Labels = None, layout: str | None = None) -> list[File]:
    """Convert many events, with any labels and groups, to the files of a request."""
    if isinstance(data, Iterator):
        data = list(data)
    elif frames.is_frame(data):
        data = frames.events_in(data)
    if labels is None and groups is None:
        files = _tables_as_files(data) or _as_files(data)
    else:
        files = _as_labelled_files(data, labels, groups)
    if files is not None:
        return files
    from sparsefuse.client.inputs import arrays, packing

    return packing.packed(arrays.as_events(data, labels, groups, layout))


def files_of_background(background: Data, layout: str | None) -> list[File]:
    """Convert background noise to files. It is mostly one recording, so two axes mean channels x samples."""
    if background is None:
        return []
    is_one = getattr(background, "ndim", None) == 2
    return files_of_one(background, layout) if is_one else files_of_many(background, layout=layout)


def _as_labelled_files(data: Data, labels: Labels, groups: Labels) -> list[File] | None:
    """Make a file for each event, and a manifest of their labels. Events that are held as numbers give None."""
    if is_path(data) or frames.is_table(data) or isinstance(data, _BYTES):
        raise InvalidInputError(
            "labels and groups go with a list or an array of events. A path or a DataFrame brings its own, in folder "
            'names or in columns "event" and "label"; if a DataFrame has an event in each row, pass its to_numpy()'
        )
    files = _tables_as_files(data)
    if _all_are(is_path, data):
        # In numbered folders, since the files of different classes often share their names.
        files = [File(f"{index}/{Path(path).name}", read(os.path.expanduser(path))) for index, path in enumerate(data)]
    return files and with_manifest(files, tags_for(len(files), labels, groups))


def _tables_as_files(data: Data) -> list[File] | None:
    if not _all_are(frames.is_table, data):
        return None
    return [frames.as_file(table, f"frame{index}") for index, table in enumerate(data)]


def _as_files(data: Data) -> list[File] | None:
    """Convert paths, bytes or a table to files. Events that are held as numbers give None."""
    if is_path(data):
        return collect(data)
    if _all_are(is_path, data):
        if len(set(map(os.path.abspath, data))) < len(data):
            raise InvalidInputError("a path is listed twice, but would be read once; list each once")
        return collect(list(data))
    if _all_are(lambda item: isinstance(item, File), data):
        return list(data)
    if isinstance(data, _BYTES):
        return [File("", bytes(data))]
    return [frames.as_file(data)] if frames.is_table(data) else None


def _all_are(is_of_kind: Callable[[Any], bool], data: Any) -> bool:
    """Whether `data` is a list, or the like, of nothing else."""
    is_flat = isinstance(data, Sized) and getattr(data, "ndim", 1) == 1 and not hasattr(data, "columns")
    return is_flat and not isinstance(data, str | Mapping) and len(data) > 0 and all(map(is_of_kind, data))
