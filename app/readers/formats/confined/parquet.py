"""Parquet tables."""

from typing import Any

import numpy as np
import pyarrow as arrow
from pyarrow import parquet, types

from app.readers.formats.confined.decoded import Decoded, RefusalError
from app.readers.formats.refusals import IN_OTHER_FILES

_PANDAS_INDEX = "__index_level_0__"
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def decode(data: bytes, found: Decoded) -> None:
    about = parquet.read_metadata(arrow.BufferReader(data))
    for group in map(about.row_group, range(about.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            if chunk.file_path:
                raise RefusalError(IN_OTHER_FILES)
            found.claim("samples", chunk.num_values)
            found.claim("bytes", chunk.total_uncompressed_size)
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
    for name, column in columns:
        _add("" if name == _PANDAS_INDEX else name, column.combine_chunks(), found)


def _add(name: str, column: Any, found: Decoded) -> None:
    kind = column.type
    if types.is_timestamp(kind) or types.is_duration(kind):
        ticks = _numbers(column.cast(arrow.int64()))
        found.add(name or "time", ticks * _SECONDS[kind.unit], unit="s")
    elif types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        found.add(name, _numbers(column))
    elif types.is_nested(kind):
        found.skip(name)
    else:
        coded = column if types.is_dictionary(kind) else column.cast(arrow.string()).dictionary_encode()
        words = [
            word.decode(errors="replace") if isinstance(word, bytes) else str(word)
            for word in coded.dictionary.to_pylist()
        ]
        found.words[str(len(found.arrays))] = [*words, ""]
        found.add(name, np.nan_to_num(_numbers(coded.indices), nan=len(words)).astype(np.int32))


def _numbers(column: Any) -> Any:
    """NaN where there is none."""
    return column.cast(arrow.float64(), safe=False).to_numpy(zero_copy_only=False)
