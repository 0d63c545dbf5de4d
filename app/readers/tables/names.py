"""Names for columns that the row of names does not tell apart, or that have no such row."""

import json
import re
from collections import Counter
from itertools import accumulate

from app.readers.clocks.evidence import is_surely_time
from app.readers.tables.numbers import is_number
from app.readers.tables.start import has_a_key

_MOST_ROWS_TO_GROUPS = 8
_SETTING = re.compile(r"[:=] ?\w{0,20}\d")
_JSON_LIST = re.compile(r'\[\s*"[^"\\\]]{0,80}"(?:\s*,\s*"[^"\\\]]{0,80}")*\s*\]')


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
