"""Parquet tables."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as arrow
from pyarrow import parquet, types

from app.readers.formats.confined.decoded import Decoded, RefusalError
from app.readers.formats.refusals import IN_OTHER_FILES

_PANDAS_INDEX = "__index_level_0__"
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_FEW_VALUES, _MOST_VALUES_A_BYTE = 5_000_000, 64


def decode(data: bytes, found: Decoded) -> None:
    """Add the columns of a Parquet table to `found`. Text is added as codes, and timestamps as seconds."""
    claimed_before = found.used["samples"]
    about = parquet.read_metadata(arrow.BufferReader(data))
    for group in map(about.row_group, range(about.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            if chunk.file_path:
                raise RefusalError(IN_OTHER_FILES)
            found.claim("samples", chunk.num_values)
            found.claim("bytes", chunk.total_uncompressed_size)
    _check_packing(found.used["samples"] - claimed_before, len(data))
    # As codes, a text that repeats takes its memory once.
    texts = [
        column.path
        for column in map(about.schema.column, range(about.num_columns))
        if column.physical_type == "BYTE_ARRAY"
    ]
    table = parquet.ParquetFile(arrow.BufferReader(data), read_dictionary=texts, pre_buffer=False).read(
        use_threads=False
    )
    # pandas writes its index last, without a name. In a CSV file it comes first.
    columns = sorted(zip(table.column_names, table.columns, strict=True), key=lambda pair: pair[0] != _PANDAS_INDEX)
    del table  # so that each column is let go once it is converted
    while columns:
        name, column = columns.pop(0)
        _add("" if name == _PANDAS_INDEX else name, column.combine_chunks(), found)


def _check_packing(values: int, size: int) -> None:
    """Refuse a file that is compressed better than any signal can be.

    A tiny file of constants would take gigabytes, and look harmless in any log.
    """
    if values > max(_FEW_VALUES, _MOST_VALUES_A_BYTE * size):
        raise RefusalError(
            f"it unpacks to {values:,} values, over the limit of {_MOST_VALUES_A_BYTE} for each of its bytes; "
            "leave out the columns that are constant or empty"
        )


def _add(name: str, column: Any, found: Decoded) -> None:
    if isinstance(column, arrow.ExtensionArray):  # such as a UUID
        column = column.storage
    kind = column.type
    if types.is_timestamp(kind) or types.is_duration(kind):
        ticks = _numbers(column.cast(arrow.int64()))
        found.add(name or "time", ticks * _SECONDS[kind.unit], unit="s")
    elif types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        found.add(name, _numbers(column))
    elif types.is_nested(kind):
        found.skip(name)
    else:
        is_bytes = types.is_fixed_size_binary(kind) or types.is_binary(kind) or types.is_large_binary(kind)
        coded = column if is_bytes or types.is_dictionary(kind) else column.cast(arrow.string())
        coded = coded.dictionary_encode()
        words = list(map(_as_text, coded.dictionary.to_pylist()))
        found.words[str(len(found.arrays))] = [*words, ""]
        found.add(name, np.nan_to_num(_numbers(coded.indices), nan=len(words)).astype(np.int32))


def _as_text(word: object) -> str:
    """Convert a cell to text.

    Bytes that are no text, such as those of an id, are written so that they stay distinct and are no number.
    """
    if not isinstance(word, bytes):
        return str(word)
    with suppress(UnicodeDecodeError):
        if (text := word.decode()).isprintable():
            return text
    return f"0x{word.hex()}"


def _numbers(column: Any) -> Any:
    """Convert a column to NumPy, with NaN in its gaps. A column without gaps keeps its own, often smaller, type."""
    if column.null_count or types.is_decimal(column.type):
        column = column.cast(arrow.float64(), safe=False)
    return column.to_numpy(zero_copy_only=False)
