"""Telling what kind of data a user has given, and handing it to the module for that kind."""

from collections.abc import Callable, Iterator, Mapping, Sized
from pathlib import Path
from typing import Any, TypeAlias

from sparsefuse.client.inputs import frames
from sparsefuse.client.inputs.labels import Labels, tags_for, with_manifest
from sparsefuse.client.inputs.paths import File, collect, is_path, read
from sparsefuse.errors import InvalidInputError

Data: TypeAlias = Any
"""Paths, a file's bytes, arrays, mappings or DataFrames. Naming them all here would mean importing their libraries."""


def files_of_one(event: Data, layout: str | None) -> list[File]:
    """Several files are the sensors of that one event."""
    if (files := _as_files(event)) is not None:
        return files
    from sparsefuse.client.inputs import arrays, packing  # NumPy, which paths can do without

    return packing.packed([arrays.as_event(event, layout)])


def files_of_many(data: Data, labels: Labels = None, groups: Labels = None, layout: str | None = None) -> list[File]:
    if isinstance(data, Iterator):
        data = list(data)
    elif frames.is_frame(data):
        data = frames.events_in(data)
    is_tagged = labels is not None or groups is not None

    if _all_are(frames.is_table, data):
        files = [frames.as_file(table, f"frame{index}") for index, table in enumerate(data)]
    elif _all_are(is_path, data) and is_tagged:
        # In numbered folders, since the files of different classes often share their names.
        files = [File(f"{index}/{Path(path).name}", read(Path(path).expanduser())) for index, path in enumerate(data)]
    elif (whole := _as_files(data)) is None:
        from sparsefuse.client.inputs import arrays, packing

        return packing.packed(arrays.as_events(data, labels, groups, layout))
    elif is_tagged:
        raise InvalidInputError(
            "labels and groups go with a list or an array of events. A path or a DataFrame brings its own, in folder "
            'names or in columns "event" and "label"; if a DataFrame has an event in each row, pass its to_numpy()'
        )
    else:
        return whole
    return with_manifest(files, tags_for(len(files), labels, groups)) if is_tagged else files


def _as_files(data: Data) -> list[File] | None:
    """None for events that are held as numbers."""
    if is_path(data):
        return collect(data)
    if _all_are(is_path, data):
        return collect(list(data))
    if _all_are(lambda item: isinstance(item, File), data):
        return list(data)
    if isinstance(data, bytes):
        return [File("", data)]
    return [frames.as_file(data)] if frames.is_table(data) else None


def _all_are(is_of_kind: Callable[[Any], bool], data: Any) -> bool:
    """Whether `data` is a list, or the like, of nothing else."""
    is_flat = isinstance(data, Sized) and getattr(data, "ndim", 1) == 1 and not hasattr(data, "columns")
    return is_flat and not isinstance(data, str | Mapping) and len(data) > 0 and all(map(is_of_kind, data))
