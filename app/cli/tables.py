"""Tables that fit the terminal without breaking a word. Columns that find no room go into a further table below."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.cli.output import printable

_PIPED_WIDTH = 10_000
# Between two columns: a space of padding on each, and the line that is not drawn.
_GAP = 3
# A cell of several words is given this much room before a column is moved down, so that it is not a word a line.
_FAIR_WIDTH = 16


@dataclass
class _Column:
    cells: list[str]
    """The heading first."""

    @property
    def full_width(self) -> int:
        return max(map(cell_len, self.cells))

    @property
    def least_width(self) -> int:
        longest_word = max((cell_len(word) for cell in self.cells for word in cell.split()), default=0)
        widest_value = max(map(cell_len, self.cells[1:]), default=0)
        return max(1, longest_word, min(widest_value, _FAIR_WIDTH))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    console = Console()
    room = console.width if console.is_terminal else _PIPED_WIDTH
    first, *others = (_Column(list(map(printable, cells))) for cells in zip(headings, *rows, strict=True))
    for number, columns in enumerate(_side_by_side(first, others, room)):
        if number:
            print()
        _print(columns, _widths(columns, room))


def _side_by_side(first: _Column, others: list[_Column], room: int) -> list[list[_Column]]:
    """The columns of each table. The first one names the rows, and so is in all of them."""
    tables = [[first]]
    for column in others:
        needed = _total([member.least_width for member in (*tables[-1], column)])
        if needed > room and len(tables[-1]) > 1:
            tables.append([first])
        tables[-1].append(column)
    return tables


def _widths(columns: list[_Column], room: int) -> list[int]:
    """Spare room goes first to the columns that need the least of it to stay on one line."""
    widths = [column.least_width for column in columns]
    lacking = [max(0, column.full_width - column.least_width) for column in columns]
    for index in sorted(range(len(columns)), key=lacking.__getitem__):
        spare = max(0, room - _total(widths))
        widths[index] += min(lacking[index], spare)
    return widths


def _total(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _print(columns: list[_Column], widths: list[int]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, width in zip(columns, widths, strict=True):
        table.add_column(Text(column.cells[0]), width=width, overflow="crop")
    for row in zip(*(column.cells[1:] for column in columns), strict=True):
        table.add_row(*map(Text, row))
    # A word that is longer than the terminal is wide is left for the terminal to wrap, so that it can still be copied.
    # Without a height, rich would ignore the width on a dumb terminal.
    Console(width=_PIPED_WIDTH, height=1).print(table)
