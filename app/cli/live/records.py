"""Lines that are JSON, or pairs such as "x:1, y:2", turned into the lines of a table."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from app.readers.tables.numbers import is_number

NUMBER = re.compile(r"(?<![\w.])[+-]?\.?\d")

_PAIR = re.compile(r"([^\W\d][\w.\-]*)\s*[:=]\s*([+-]?[\d.]+(?:[eE][+-]?\d+)?|nan)(?=[\s,;]|$)", re.IGNORECASE)


def usual_names(lines: list[str]) -> list[str]:
    """The names that most lines give their own numbers; none for the lines of a table."""
    found = Counter(tuple(_fields(line)) for line in lines if NUMBER.search(line))
    return [name for names, _ in found.most_common(1) for name in names]


def as_table_lines(lines: list[str], names: list[str]) -> list[str]:
    if not names:
        return list(map(_without_brackets, lines))
    records = (fields for fields in map(_fields, lines) if fields.keys() & set(names))
    return [",".join(_cell(fields.get(name)) for name in names) for fields in records]


def _fields(line: str) -> dict[str, object]:
    """An MQTT topic may come first."""
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(line[line.index("{") :]), dict):
            return dict(_leaves(document))
    return dict(_PAIR.findall(line))


def _leaves(document: dict[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in document.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _without_brackets(line: str) -> str:
    """Where it is a list of numbers, rather than a header that ends with a unit."""
    inside = line.partition("[")[2].removesuffix("]")
    return inside if line.endswith("]") and all(map(is_number, inside.split(","))) else line


def _cell(value: object) -> str:
    return "" if value is None else re.sub(r'[,"]', " ", str(value))
