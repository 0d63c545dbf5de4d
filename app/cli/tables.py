"""Tables that fit the terminal without breaking a word. Columns that find no room go into a further table below."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sparsefuse.client.display import printable

_PIPED_WIDTH = 10_000
# The spaces between two columns, from the most readable to the tightest.
_GAPS = (3, 2, 1)


@dataclass
class _Column:
    cells: list[str]
    """The heading first."""

    @cached_property
    def full_width(self) -> int:
        return max(map(cell_len, self.cells))

    @cached_property
    def least_width(self) -> int:
        return max((cell_len(word) for cell in self.cells for word in cell.split()), default=1)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table that fits the terminal. In a pipe, nothing is wrapped."""
    console = Console()
    room = console.width if console.is_terminal else _PIPED_WIDTH
    columns = [_Column(list(map(printable, cells))) for cells in zip(headings, *rows, strict=True)]
    gap = next((gap for gap in _GAPS if _spare(columns, gap, room) >= 0), _GAPS[0])
    for number, shown in enumerate(_side_by_side(columns, gap, room)):
        if number:
            print()
        _print(shown, _widths(shown, gap, room), gap)


def _spare(columns: list[_Column], gap: int, room: int) -> int:
    """Compute the width that is left when each column is as wide as its longest word."""
    return room - sum(column.least_width for column in columns) - gap * (len(columns) - 1)


def _side_by_side(columns: list[_Column], gap: int, room: int) -> list[list[_Column]]:
    """Split the columns into tables that fit. The first column names the rows, and so is in all of them."""
    first, *others = columns
    tables = [[first]]
    for column in others:
        if len(tables[-1]) > 1 and _spare([*tables[-1], column], gap, room) < 0:
            tables.append([first])
        tables[-1].append(column)
    return tables


def _widths(columns: list[_Column], gap: int, room: int) -> list[int]:
    """Choose the column widths, sharing the spare width evenly among the columns that can use it."""
    widths = [column.least_width for column in columns]
    lacking = [max(0, column.full_width - width) for column, width in zip(columns, widths, strict=True)]
    spare = max(0, _spare(columns, gap, room))
    for served, index in enumerate(sorted(range(len(columns)), key=lacking.__getitem__)):
        share = min(lacking[index], spare // (len(columns) - served))
        widths[index] += share
        spare -= share
    return widths


def _print(columns: list[_Column], widths: list[int], gap: int) -> None:
    # One space of the gap is the box's own line, which is not drawn.
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0))
    for column, width in zip(columns, widths, strict=True):
        table.add_column(Text(column.cells[0]), width=width, overflow="crop")
    for row in zip(*(column.cells[1:] for column in columns), strict=True):
        table.add_row(*map(Text, row))
    # A word that is longer than the terminal is wide is left for the terminal to wrap, so that it can still be copied.
    # Without a height, rich would ignore the width on a dumb terminal.
    Console(width=_PIPED_WIDTH, height=1).print(table)
