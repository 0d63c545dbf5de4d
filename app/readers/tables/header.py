"""What the rows above a table's data say of its columns: their names, units and rates."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from app.readers.clocks.evidence import is_surely_time
from app.readers.clocks.rates import StatedRate
from app.readers.tables import titles
from app.readers.tables.numbers import is_number, parse
from app.readers.tables.separators import Row
from app.readers.tables.start import Shape, find_start, has_a_key, is_comment
from app.readers.tables.unit_names import is_unit
from solver.events.units import split_unit

# Of other rows between the names and the data; and of rows above the names in which their groups may stand.
_MOST_ROWS_BETWEEN, _MOST_ROWS_TO_GROUPS = 2, 8
_SHARE_OF_UNITS = 0.6
_RULE = re.compile(r"[-=_*#\s]+")
_KEY_OF_NAMES = re.compile(r"(columns?|fields?|headers?|channel ?(title|name)s?|names?|labels?)\s*([:=]\s*|$)", re.I)
_KEY_OF_UNITS = re.compile(r"(vertical |y[ _]?)?unit(s|[ _]?names?)?\s*[:=]?", re.IGNORECASE)
# A sensor that has none may give -1 Hz.
_RATE = re.compile(r"-?[\d.,]+ ?[km]?(hz|sps)", re.IGNORECASE)
_SETTING = re.compile(r"[:=] ?\w{0,20}\d")
_JSON_LIST = re.compile(r'\[\s*"[^"\\\]]{0,80}"(?:\s*,\s*"[^"\\\]]{0,80}")*\s*\]')


@dataclass
class Header:
    start: int
    """The index of the first row of data."""
    names: list[str]
    """One for each column; empty where there is none."""
    units: dict[int, str] = field(default_factory=dict)
    rates: dict[int, float] = field(default_factory=dict)
    rate: StatedRate | None = None
    """Of the whole table."""


def find_header(head: list[Row]) -> Header:
    start, shape = find_start(head)
    if _numbers_the_columns(head[start:]):
        return Header(start + 1, ["" if is_number(cell) else cell for cell in _cells(head[start], shape.width)])
    if rate := titles.under_a_start_time(head[start:]):
        return Header(start + 2, [""] * shape.width, rate=rate)

    above = [_cells(row, shape.width) for row in head[:start] if not _RULE.fullmatch("".join(row.cells))]
    header = Header(start + bool(above and _counts_the_samples(head[start:])), [""] * shape.width)
    names_at = _read_upwards(above, shape, header)
    title_rows = above if names_at is None else above[:names_at] + above[names_at + 1 :]
    text = "\n".join(",".join(cells) for cells in title_rows)
    if names_at is None:
        header.names = _listed_names(text, shape.width) or header.names
    else:
        header.names = _told_apart(_without_key(above[names_at]), above[:names_at])
        text += _settings_beside(above[names_at : names_at + 2], shape)
    header.units = header.units or _units_under_a_key(above, shape)
    _take_units_from_names(header)
    has_frames = any(name.lower().startswith("frame") for name in header.names)
    header.rate = titles.stated_rate(text) or (titles.lone_number(title_rows) if has_frames else None)
    return header


def is_remark(row: Row, header_rows: list[list[str]]) -> bool:
    """Within the data: a comment, or the header again where files were joined."""
    return is_comment(row) or row.cells in header_rows


def _read_upwards(above: list[list[str]], shape: Shape, header: Header) -> int | None:
    """The index of the row of names. Rows of units and rates on the way to it are noted in `header`."""
    others = 0
    for index in reversed(range(len(above))):
        cells = above[index]
        filled = {position: cell for position, cell in enumerate(cells[: shape.width]) if cell and not is_number(cell)}
        has_names_above = any(_names_all(row, shape, True) for row in above[max(0, index - 2) : index])
        if others > _MOST_ROWS_BETWEEN and not (has_a_key(cells) and _KEY_OF_NAMES.fullmatch(cells[0])):
            continue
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
    """From the only row such as "Vertical Units,V,V", wherever it stands."""
    found = [cells for cells in above if _KEY_OF_UNITS.fullmatch(cells[0])]
    return dict(list(enumerate(found[0][: shape.width]))[1:]) if len(found) == 1 else {}


def _are_rates(cells: list[str]) -> bool:
    return 2 * sum(bool(_RATE.fullmatch(cell)) for cell in cells) > len(cells) and not is_surely_time(cells[0])


def _are_units(cells: list[str]) -> bool:
    """Among other words, letters such as N and S are units only if one comes twice."""
    units = list(filter(is_unit, cells))
    if not units or is_surely_time(cells[0]) or len(units) < _SHARE_OF_UNITS * len(cells):
        return False
    if len(cells) == 1 and cells[0].istitle() and len(cells[0]) > 2:  # a lone column may be called "Volts"
        return False
    return len(units) == len(cells) or len(set(units)) < len(units) or any(len(unit) > 1 for unit in units)


def _names_all(cells: list[str], shape: Shape, has_units_below: bool) -> bool:
    """Channels may be called 101 and 102, where something else shows that the row holds names."""
    own = [cells[position] for position in sorted(shape.numeric - {0} or shape.numeric)]
    if not all(own):
        return False
    if is_surely_time(cells[0]):
        return True
    if has_a_key(cells) and not has_a_key(own[-1:]) and not _KEY_OF_NAMES.fullmatch(cells[0]):
        return False
    if not (numbers := [cell for cell in own if is_number(cell)]):
        return True
    are_distinct_and_whole = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
    starts_with_a_name = bool(cells[0]) and not is_number(cells[0])
    return are_distinct_and_whole and starts_with_a_name and (has_units_below or 2 * len(numbers) <= len(own))


def _without_key(names: list[str]) -> list[str]:
    return ["", *names[1:]] if has_a_key(names) and _KEY_OF_NAMES.fullmatch(names[0]) else names


def _told_apart(names: list[str], above: list[list[str]]) -> list[str]:
    """Repeated names after the groups that a row above gives them, as "acc" stands over x, y and "gyro" over x, y."""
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


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def _in_group(name: str, group: str) -> str:
    return f"{group}.{name}" if name and group and not is_surely_time(name) else name


def _listed_names(text: str, width: int) -> list[str] | None:
    """From a header in JSON: a list with a name for each column. The last column may be the empty end of the line."""
    for found in _JSON_LIST.findall(text):
        names: list[str] = json.loads(found, strict=False)
        if len(set(names)) == len(names) > 1 and len(names) in (width, width - 1):
            return names + [""] * (width - len(names))
    return None


def _settings_beside(rows: list[list[str]], shape: Shape) -> str:
    """An oscilloscope may put "Increment" after its names, and the value below it."""
    pairs = enumerate(zip(*rows, strict=False)) if len(rows) == 2 else enumerate(())
    return "".join(f"\n{name},{value}" for at, (name, value) in pairs if at not in shape.numeric and is_number(value))


def _take_units_from_names(header: Header) -> None:
    """Names that differ in nothing but their units keep them."""
    pairs = [split_unit(name) for name in header.names]
    for position, (_, unit) in enumerate(pairs):
        if unit and (is_unit(unit) or not header.units.get(position)):
            header.units[position] = unit
    if len({name for name, _ in pairs}) == len(set(header.names)):
        header.names = [name for name, _ in pairs]


def _cells(row: Row, width: int) -> list[str]:
    cells = [" ".join(cell.replace("\u200b", "").split()) for cell in row.cells]
    if is_comment(row):
        cells[0] = cells[0].lstrip("#%/; ")
        if key := _KEY_OF_NAMES.match(cells[0]):
            cells[0] = cells[0][key.end() :] if key.end() < len(cells[0]) or len(cells) > width else cells[0]
        cells = cells[1:] if not cells[0] and len(cells) > width else cells
    return cells + [""] * (width - len(cells))


def _counts_the_samples(rows: list[Row]) -> bool:
    """Whether the first row has no time, and whole numbers only, above rows with times and fractions."""
    if len(rows) < 2 or rows[0].cells[0].strip() or not is_number(rows[1].cells[0]):
        return False
    counts = {cell.strip() for cell in rows[0].cells} - {""}
    fractions = [(parse(cell, ".") or 0) % 1 for cell in rows[1].cells[1:] if cell.strip()]
    return len(counts) == 1 and counts.pop().isdecimal() and len(fractions) > 0 and all(fractions)


def _numbers_the_columns(rows: list[Row]) -> bool:
    """The header 0,1,2 that pandas writes for unnamed columns."""
    cells = [cell.strip() for cell in rows[0].cells]
    indexed, cells = not cells[0], cells if cells[0].isdigit() else cells[1:]
    fractions = any((parse(cell, ".") or 0) % 1 for row in rows[1:4] for cell in row.cells)
    # Above whole numbers it could be data, unless it is long or stands over an index.
    from_zero = cells == [str(number) for number in range(len(cells))] and (indexed or len(cells) > 2 - fractions)
    return bool(cells) and (
        from_zero or (fractions and len(cells) > 1 and cells == [str(n + 1) for n in range(len(cells))])
    )
