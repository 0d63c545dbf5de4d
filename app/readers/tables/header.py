"""Reading the rows above a table's data for the names, units and rates of its columns."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from app.readers.clocks.evidence import is_surely_time
from app.readers.clocks.rates import StatedRate
from app.readers.tables import titles
from app.readers.tables.numbers import is_number
from app.readers.tables.separators import Row
from app.readers.tables.start import Shape, counts_the_samples, find_start, has_a_key, is_comment, numbers_the_columns
from app.readers.tables.unit_names import is_unit
from solver.events.units import split_unit, without_units

# At most this many other rows may stand between the names and the data.
_MOST_ROWS_BETWEEN = 2
_SHARE_OF_UNITS = 0.6
_RULE = re.compile(r"[-=_*#\s]+")
_KEY_OF_NAMES = re.compile(r"(columns?|fields?|headers?|channel ?(title|name)s?|names?|labels?)\s*([:=]\s*|$)", re.I)
_KEY_OF_UNITS = re.compile(r"(vertical |y[ _]?)?unit(s|[ _]?names?)?\s*[:=]?", re.IGNORECASE)
# A sensor that has none may give -1 Hz.
_RATE = re.compile(r"-?[\d.,]+ ?[km]?(hz|sps)", re.IGNORECASE)
_MOST_ROWS_TO_GROUPS = 8
_SETTING = re.compile(r"[:=] ?\w{0,20}\d")
_JSON_LIST = re.compile(r'\[\s*"[^"\\\]]{0,80}"(?:\s*,\s*"[^"\\\]]{0,80}")*\s*\]')


@dataclass
class Header:
    """Where a table's data starts, and what the rows above it say of the columns."""

    start: int
    """The index of the first row of data."""
    names: list[str]
    """One for each column; empty where there is none."""
    units: dict[int, str] = field(default_factory=dict)
    rates: dict[int, float] = field(default_factory=dict)
    rate: StatedRate | None = None
    """The rate of the whole table."""


def find_header(head: list[Row]) -> Header:
    """Work out the header from a table's first rows."""
    start, shape = find_start(head)
    if numbers_the_columns(head[start:]):
        return Header(start + 1, ["" if is_number(cell) else cell for cell in _cells(head[start], shape.width)])
    if rate := titles.under_a_start_time(head[start:]):
        return Header(start + 2, [""] * shape.width, rate=rate)

    above = [_cells(row, shape.width) for row in head[:start] if not _RULE.fullmatch("".join(row.cells))]
    if above and counts_the_samples(head[start:]):
        start += 1
    header = Header(start, [""] * shape.width)
    above = _with_two_rows_of_names_joined(above, shape)
    names_at = _read_upwards(above, shape, header)
    title_rows = above if names_at is None else above[:names_at] + above[names_at + 1 :]
    text = "\n".join(",".join(cells) for cells in title_rows)
    if names_at is None:
        header.names = _names_in_json(text, shape.width) or header.names
    else:
        header.names = _with_group_prefixes(_without_key(above[names_at]), above[:names_at])
        text += _settings_beside(above[names_at : names_at + 2], shape)
    header.units = header.units or _units_under_a_key(above, shape)
    _take_units_from_names(header)
    has_frames = any(name.lower().startswith("frame") for name in header.names)
    header.rate = titles.stated_rate(text) or (titles.lone_number(title_rows) if has_frames else None)
    return header


def is_remark(row: Row, header_rows: list[list[str]]) -> bool:
    """Whether a row within the data is a comment, or the header again where files were joined."""
    return is_comment(row) or row.cells in header_rows


def _with_two_rows_of_names_joined(above: list[list[str]], shape: Shape) -> list[list[str]]:
    """Join the last two rows if neither names every column, as in TRC: "Time" and "HEEL" over "X1", "Y1" and "Z1"."""
    if len(above) < 2 or any(_names_all(cells, shape, has_units_below=False) for cells in above[-2:]):
        return above
    upper, lower = (cells[: shape.width] for cells in above[-2:])
    if any(map(is_number, upper + lower)) or not all(upper[at] or lower[at] for at in shape.numeric):
        return above
    return [*above[:-2], _joined_name_rows(upper, lower)]


def _read_upwards(above: list[list[str]], shape: Shape, header: Header) -> int | None:
    """Search upwards for the row of names, and return its index. Note rows of units and rates in `header`."""
    others = 0
    for index in reversed(range(len(above))):
        cells = above[index]
        filled = {position: cell for position, cell in enumerate(cells[: shape.width]) if cell and not is_number(cell)}
        if others > _MOST_ROWS_BETWEEN and not _is_under_a_key_of_names(cells):
            continue
        nearby = above[max(0, index - _MOST_ROWS_BETWEEN) : index]
        has_names_above = any(_names_all(row, shape, has_units_below=True) for row in nearby)
        if has_names_above and _are_rates(list(filled.values())):
            header.rates = {position: rate for position, cell in filled.items() if (rate := titles.rate_in(cell))}
        elif not header.units and has_names_above and _are_units(list(filled.values())):
            header.units = filled
        elif _names_all(cells, shape, bool(header.units)):
            return index
        else:
            others += 1
    return None


def _units_under_a_key(above: list[list[str]], shape: Shape) -> dict[int, str]:
    """Read the units from the only row such as "Vertical Units,V,V", wherever it stands."""
    found = [cells for cells in above if _KEY_OF_UNITS.fullmatch(cells[0])]
    return dict(list(enumerate(found[0][: shape.width]))[1:]) if len(found) == 1 else {}


def _are_rates(cells: list[str]) -> bool:
    return 2 * sum(bool(_RATE.fullmatch(cell)) for cell in cells) > len(cells) and not is_surely_time(cells[0])


def _are_units(cells: list[str]) -> bool:
    """Whether these cells are a row of units. Among other words, letters such as N and S count only if one repeats."""
    units = list(filter(is_unit, cells))
    if not units or is_surely_time(cells[0]) or len(units) < _SHARE_OF_UNITS * len(cells):
        return False
    if len(cells) == 1 and cells[0].istitle() and len(cells[0]) > 2:  # a lone column may be called "Volts"
        return False
    return len(units) == len(cells) or len(set(units)) < len(units) or any(len(unit) > 1 for unit in units)


def _names_all(cells: list[str], shape: Shape, has_units_below: bool) -> bool:
    """Whether a row names all the numeric columns.

    Channels may be called 101 and 102, where something else shows that the row holds names.
    """
    own = [cells[position] for position in sorted(shape.numeric - {0} or shape.numeric)]
    if not all(own):
        return False
    if is_surely_time(cells[0]):
        return True
    if has_a_key(cells) and not has_a_key(own[-1:]) and not _is_under_a_key_of_names(cells):
        return False
    if not (numbers := [cell for cell in own if is_number(cell)]):
        return True
    are_distinct_and_whole = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
    starts_with_a_name = bool(cells[0]) and not is_number(cells[0])
    return are_distinct_and_whole and starts_with_a_name and (has_units_below or 2 * len(numbers) <= len(own))


def _without_key(names: list[str]) -> list[str]:
    return ["", *names[1:]] if _is_under_a_key_of_names(names) else names


def _is_under_a_key_of_names(cells: list[str]) -> bool:
    """Whether a row starts with a key that announces names, as in "ChannelTitle=,Flow,EMG"."""
    return has_a_key(cells) and bool(_KEY_OF_NAMES.fullmatch(cells[0]))


def _settings_beside(rows: list[list[str]], shape: Shape) -> str:
    """Write the settings beside the names as lines of text.

    An oscilloscope may put "Increment" after its names, and the value below it.
    """
    if len(rows) < 2:
        return ""
    pairs = enumerate(zip(*rows, strict=False))
    return "".join(f"\n{name},{value}" for at, (name, value) in pairs if at not in shape.numeric and is_number(value))


def _take_units_from_names(header: Header) -> None:
    for position, (_, unit) in enumerate(map(split_unit, header.names)):
        if unit and (is_unit(unit) or not header.units.get(position)):
            header.units[position] = unit
    header.names = without_units(header.names)


def _cells(row: Row, width: int) -> list[str]:
    cells = [" ".join(cell.replace("\u200b", "").split()) for cell in row.cells]
    if is_comment(row):
        cells[0] = cells[0].lstrip("#%/; ")
        if key := _KEY_OF_NAMES.match(cells[0]):
            cells[0] = cells[0][key.end() :] if key.end() < len(cells[0]) or len(cells) > width else cells[0]
        cells = cells[1:] if not cells[0] and len(cells) > width else cells
    return cells + [""] * (width - len(cells))


def _with_group_prefixes(names: list[str], above: list[list[str]]) -> list[str]:
    """Prefix repeated names with the groups that a row above gives them, as "acc" and "gyro" each over x, y."""
    uses = Counter(filter(None, names))
    if max(uses.values(), default=0) < 2:
        return names
    for cells in reversed(above[-_MOST_ROWS_TO_GROUPS:]):
        if has_a_key(cells) or any(is_number(cell) or _SETTING.search(cell) for cell in cells):
            continue
        cells = (cells + [""] * len(names))[: len(names)]
        spanning = accumulate(cells, _own_or_left)
        groups = [over if uses[name] > 1 else own for name, own, over in zip(names, cells, spanning, strict=True)]
        joined = [_in_group(name, group) for name, group in zip(names, groups, strict=True)]
        if len(set(joined) - {""}) > len(uses):
            return joined
    return names


def _joined_name_rows(upper: list[str], lower: list[str]) -> list[str]:
    """Join two rows of names into one. A name of the `upper` row also stands over the empty cells to its right."""
    spanning = accumulate(upper, _own_or_left)
    return [_in_group(name, over) or own for name, own, over in zip(lower, upper, spanning, strict=True)]


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def _in_group(name: str, group: str) -> str:
    return f"{group}.{name}" if name and group and not is_surely_time(name) else name


def _names_in_json(text: str, width: int) -> list[str] | None:
    """Find the names in a header in JSON: a list with one for each column.

    The last column may be the empty end of the line.
    """
    for found in _JSON_LIST.findall(text):
        names: list[str] = json.loads(found, strict=False)
        if len(set(names)) == len(names) > 1 and len(names) in (width, width - 1):
            return names + [""] * (width - len(names))
    return None
