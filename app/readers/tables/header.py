"""Where a table's data starts, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

from app.readers.tables.numbers import is_missing, is_number, parse
from app.readers.tables.rows import Row
from app.readers.timing import is_surely_time
from solver import InvalidInputError
from solver.events.names import split_unit

_UNIT = re.compile(
    r"|[(\[].*[)\]]|.*[/°%²].*|-|"
    r"[mkun\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]?(s|sec|g|V|A|Pa|N|Hz|T|m)|deg|rad|dB|counts?|dps"
)
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|^fs\b)(?P<before>\D{0,14}?)"
    r"(?P<number>\d+(?:[ ,]\d{3}(?!\d))*(?:[.,]\d+)?(?:e[+-]?\d+)?)(?P<after>\W*\w{0,3})",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Header:
    start: int
    """The index of the first row of data."""
    names: list[str]
    """One for each column; empty where there is none."""
    units: list[str]
    rate: float | None
    """Where a title row states one."""


def find_header(head: list[Row]) -> Header:
    """`head` is the table's first rows. What its later half looks like is what data looks like."""
    numeric = [frozenset(i for i, cell in enumerate(row.cells) if is_number(cell)) for row in head]
    later = [(columns, row) for columns, row in list(zip(numeric, head, strict=True))[len(head) // 2 :] if columns]
    if not later:
        raise InvalidInputError("it holds no table of numbers")
    usual = Counter(columns for columns, _ in later).most_common(1)[0][0]

    def is_data(index: int) -> bool:
        cells = head[index].cells
        fitting = len(usual & numeric[index]) + sum(is_missing(cells[i]) for i in usual if i < len(cells))
        is_heading = _is_comment(head[index]) or is_surely_time(cells[0])
        return bool(usual & numeric[index]) and 2 * fitting > len(usual) and not is_heading

    start = next(
        (i for i in range(len(head)) if all(is_data(j) for j in range(i, min(i + 3, len(head))))),
        next(i for i, columns in enumerate(numeric) if columns == usual),
    )
    # Data before a bad row is still data, so that the bad row gets named rather than taken for a header.
    start = next((i for i in range(start) if numeric[i] == usual and is_data(i) and len(usual) > 1), start)
    width = max(len(row.cells) for _, row in later)

    above = [_cells(row, width) for row in head[:start] if not re.fullmatch(r"[-=_*#\s]+", "".join(row.cells))]
    if _numbers_the_columns(head[start:]):
        start += 1
        above.append([cell if not is_number(cell) else "" for cell in _cells(head[start - 1], width)])
        return Header(start, above[-1], [""] * len(above[-1]), None)

    def names_all(cells: list[str]) -> bool:
        """Channels may be called 101 and 102, where the first column shows that the row is a header."""
        numbers_name = is_surely_time(cells[0])
        return all(
            i < len(cells) and cells[i] and (numbers_name or not is_number(cells[i])) for i in usual - {0} or usual
        )

    units = [""] * width
    if len(above) > 1 and names_all(above[-2]) and all(map(_UNIT.fullmatch, above[-1])):
        units = above.pop()
    named = next((cells for cells in reversed(above[-3:]) if names_all(cells)), [""] * width)
    if (
        len(above) > 1
        and named is above[-1]
        and len(set(named) - {""}) < len(list(filter(None, named)))
        and names_all(above[-2])
    ):
        named = [
            ".".join(filter(None, pair)) for pair in zip(above[-2], named, strict=False)
        ]  # acc over x, y; gyro over x, y
    pairs = [split_unit(name) for name in named]
    if len({name for name, _ in pairs}) < len(set(named)):
        pairs = [(name, unit) for name, (_, unit) in zip(named, pairs, strict=True)]
    units = [unit or (units[i] if i < len(units) else "") for i, (_, unit) in enumerate(pairs)]
    titles = "\n".join(",".join(cells) for cells in above if cells is not named)
    return Header(start, [name for name, _ in pairs], units, _stated_rate(titles))


def _stated_rate(titles: str) -> float | None:
    if not (match := _STATED_RATE.search(titles)):
        return None
    in_kilohertz = "khz" in (match["before"] + match["after"]).lower() or match["after"].strip().lower() in ("k", "ks")
    rate = parse(match["number"], "," if in_kilohertz and "." not in match["number"] else ".")
    return rate * (1000 if in_kilohertz else 1) if rate else None


def _is_comment(row: Row) -> bool:
    return row.cells[0].lstrip().startswith(("#", "%", "//")) and not is_missing(row.cells[0])


def _cells(row: Row, width: int) -> list[str]:
    cells = [" ".join(cell.replace("\u200b", "").split()) for cell in row.cells]
    if _is_comment(row):
        cells[0] = cells[0].lstrip("#%/ ")
        cells = cells[1:] if not cells[0] and len(cells) > width else cells
    return cells + [""] * (width - len(cells))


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


def is_remark(row: Row, header_rows: list[list[str]]) -> bool:
    """Within the data: a comment, or the header again where files were joined."""
    return _is_comment(row) or row.cells in header_rows
