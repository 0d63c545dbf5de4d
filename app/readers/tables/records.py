"""Reading lines that name their own values: pairs such as "x:1, y:2", or a JSON object each."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from app.readers.distinct import distinct_names
from app.readers.file import ReadContext
from app.readers.tables.separators import Row, later_half, proves_a_decimal_comma
from app.readers.tables.stamped_lines import STAMP
from solver import InvalidInputError
from solver.common.errors import quote

NUMBER = re.compile(r"(?<![\w.])[+-]?\.?\d")

_VALUE = r"[+-]?(?:\d[\d.]*(?:,\d+)?|\.\d+)(?:[eE][+-]?\d+)?|nan|ovf"
_UNIT = r"(?:[^\W\d]|[°%/]){0,4}(?:\^2)?"
_PAIR = re.compile(rf"(?<!\w)([^\W\d][\w.\-]{{0,80}})\s*[:=]\s*({_VALUE}){_UNIT}(?=[\s,;|]|$)", re.IGNORECASE)
_LEADING_COUNT = re.compile(r"\s*(\d+)[\s,;]")
_TIME, _COUNT = "time", ""
# A name that comes less often than this share of the commonest is a remark, not a channel.
_RARE = 0.05
_MOST = 0.6

Fields = dict[str, str]


class _Line(NamedTuple):
    heading: str
    """What stands before the values, such as a sensor's name or an MQTT topic."""
    values: Fields
    leading: Fields
    """Its stamp, or a counter that it starts with."""


class Records:
    """Turns lines of named values into the rows of a table.

    A record may take several lines: it ends when it is whole, or when a name comes again.
    """

    def __init__(self, first_lines: list[_Line], later_lines: list[_Line]) -> None:
        # Headings become part of the names only where those would clash, as in "Accel X: 1" and "Gyro X: 2".
        sources = {(line.heading, name) for line in later_lines for name in line.values}
        self._has_headings = len(sources) > len({name for _, name in sources})
        counts = Counter(name for line in later_lines for name in (*line.leading, *self._values(line)))
        in_order = dict.fromkeys(name for line in first_lines for name in (*line.leading, *self._values(line)))
        self.names = [name for name in in_order if counts[name] > _RARE * max(counts.values())]
        self.rare_names: set[str] = set()
        self.unread_lines = 0
        """The lines that hold numbers, but no named ones."""
        self.count = self.other_lines = 0
        """The records so far, and the lines that belong to none."""
        self._record: Fields = {}
        self._row_number = 0

    @classmethod
    def of(cls, lines: list[str], context: ReadContext) -> "Records | None":
        """Learn the names from a text's first lines. None if they are those of an ordinary table."""
        with_numbers = [line for line in lines if NUMBER.search(line)]
        later = list(map(_parsed, later_half(with_numbers)))
        named = [line for line in later if line.values]
        counts = Counter(name for line in named for name in line.values)
        if not named or len(named) < _MOST * len(later) or max(counts.values()) < 2:
            return None
        _check_commas([cell for line in named for cell in line.values.values()], context)
        return cls([line for line in map(_parsed, with_numbers) if line.values], named)

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        """Yield a row for each record that ends within these lines.

        Only a blank line, or one without values, leaves a gap in the rows' numbers.
        """
        names = set(self.names)
        for text in lines:
            line = _parsed(text)
            self.unread_lines += not line.values and bool(NUMBER.search(text))
            values = self._values(line)
            self.rare_names |= values.keys() - names
            values = {name: cell for name, cell in values.items() if name in names}
            self.other_lines += not values and bool(text.strip())
            if not text.strip() or values.keys() & self._record.keys():
                yield from self.flush()
            if not self._record:
                self._row_number += 1
            if values:
                self._record = line.leading | self._record | values
            if self._record.keys() >= names:
                yield from self.flush()

    def flush(self) -> Iterator[Row]:
        """Yield the record that has been begun, if there is one, and start the next."""
        record, self._record = self._record, {}
        if record:
            self.count += 1
            yield Row(self._row_number, [record.get(name, "") for name in self.names])

    def _values(self, line: _Line) -> Fields:
        prefix = f"{line.heading}." if self._has_headings and line.heading else ""
        return {prefix + name: cell for name, cell in line.values.items()}


def _check_commas(cells: list[str], context: ReadContext) -> None:
    doubtful = [cell for cell in cells if re.fullmatch(r"[+-]?\d+,\d+", cell)]
    if doubtful and context.options.decimal != "," and not proves_a_decimal_comma(" ".join(doubtful)):
        raise InvalidInputError(
            f'{quote(doubtful[0])} could be one number or two; give "decimal" as ",", or give each value a name'
        )


def _parsed(text: str) -> _Line:
    stamp = STAMP.match(text)
    leading, text = ({_TIME: stamp["time"]}, text[stamp.end() :]) if stamp else ({}, text)
    if line := _as_json(text) or _as_pairs(text):
        return line._replace(leading=leading | line.leading)
    return _Line("", {}, {})


def _as_json(text: str) -> _Line | None:
    """Parse a line that holds a JSON object. None if cells come before it: the object is then one cell of a table."""
    heading, brace, rest = text.partition("{")
    with suppress(ValueError, RecursionError):
        if brace and not re.search(r"[,;\t|]|(^| )[+-]?[\d.]+ ", heading):
            return _Line(heading.strip(), dict(_leaves(json.loads(brace + rest))), {})
    return None


def _as_pairs(text: str) -> _Line | None:
    """Parse a line of names and values.

    None if it has numbers without a name too, as a row of a table has that holds a remark such as "gain=2".
    """
    if not (pairs := list(_PAIR.finditer(text))):
        return None
    count = _LEADING_COUNT.match(text) if len(pairs) > 1 else None
    heading = text[count.end() if count else 0 : pairs[0].start()]
    if re.search(r"(^|[\s,;|])[+-]?\.?\d", heading) or NUMBER.search(_PAIR.sub("", text[pairs[0].start() :])):
        return None
    values = dict(zip(distinct_names(pair[1] for pair in pairs), (pair[2] for pair in pairs), strict=True))
    return _Line(heading.strip(" \t>:,;|"), values, {_COUNT: count[1]} if count else {})


def _leaves(document: dict[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in document.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, "" if value is None else str(value)
