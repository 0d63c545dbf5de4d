"""Lines that name their own values: pairs such as "x:1, y:2", or a JSON object each."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from app.readers.distinct import distinct_names
from app.readers.file import Context
from app.readers.tables.separators import Row, later_half
from app.readers.tables.stamped_lines import STAMP

NUMBER = re.compile(r"(?<![\w.])[+-]?\.?\d")

_VALUE = r"[+-]?(?:\d[\d.]*(?:,\d+)?|\.\d+)(?:[eE][+-]?\d+)?|nan|ovf"
_PAIR = re.compile(rf"(?<!\w)([^\W\d][\w.\-]{{0,80}})\s*[:=]\s*({_VALUE})(?=[\s,;|]|$)", re.IGNORECASE)
_LEADING_NUMBER = re.compile(r"\s*(\d+(?:\.\d+)?)[\s,;]")
# A name that comes less often than this share of the commonest is a remark, not a channel.
_RARE = 0.05
_MOST = 0.6

Fields = dict[str, str]


def usual_names(lines: list[str]) -> list[str]:
    """The names that keep coming back in these first lines; none for the lines of a table."""
    records = [fields_of(line) for line in later_half([line for line in lines if NUMBER.search(line)])]
    counts = Counter(name for fields in records for name in fields)
    commonest = max(counts.values(), default=0)
    if sum(map(bool, records)) < _MOST * len(records) or commonest < min(2, len(records)):
        return []
    in_order = dict.fromkeys(name for line in lines for name in fields_of(line))
    return [name for name in in_order if counts[name] > _RARE * commonest]


def as_rows(lines: Iterable[str], names: list[str], context: Context) -> Iterator[Row]:
    """The names, then a row for each record. A record may take several lines: it ends when a name comes again."""
    yield Row(0, names)
    record: Fields = {}
    number, row_number, others = 0, 0, set[str]()
    for line in lines:
        fields = fields_of(line)
        others |= fields.keys() - names
        own = {name: cell for name, cell in fields.items() if name in names}
        is_a_record = bool(own.keys() - {"time", ""})
        if record and (not line.strip() or (is_a_record and (own.keys() - {"time"}) & record.keys())):
            yield Row(row_number, [record.get(name, "") for name in names])
            record = {}
        # Only a blank line, or one without values, leaves a gap in the numbers.
        number += not (record and is_a_record)
        if is_a_record:
            record, row_number = own | record, row_number if record else number
    if record:
        yield Row(row_number, [record.get(name, "") for name in names])
    context.leave_out("values that only a few lines name", sorted(others))


def fields_of(line: str) -> Fields:
    """A stamp or an MQTT topic may come first."""
    stamp = STAMP.match(line)
    time, line = ({"time": stamp["time"]}, line[stamp.end() :]) if stamp else ({}, line)
    fields = _in_json(line) or _in_pairs(line)
    return fields and time | fields


def _in_json(line: str) -> Fields:
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(line[line.index("{") :]), dict):
            return dict(_leaves(document))
    return {}


def _in_pairs(line: str) -> Fields:
    """A row of a table may hold a remark such as "gain=2", but then it has as many numbers without a name."""
    pairs = _PAIR.findall(line)
    if not pairs or len(NUMBER.findall(_PAIR.sub("", line))) >= len(pairs):
        return {}
    names, values = zip(*pairs, strict=True)
    first = {"": leading[1]} if (leading := _LEADING_NUMBER.match(line)) else {}
    return first | dict(zip(distinct_names(names), values, strict=True))


def _leaves(document: dict[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in document.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, "" if value is None else str(value)
