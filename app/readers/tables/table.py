"""A table, as columns of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.readers.clocks.rates import StatedRate
from app.readers.file import ReadContext
from app.readers.tables import unit_names
from app.readers.tables.cells import Cells
from app.readers.tables.numbers import parse_column
from app.readers.tables.tags import chosen_position, tag_of
from app.readers.tables.time_of_day import counts_milliseconds, date_in, is_time_of_day, times_of_day
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import quote, quote_all
from solver.events.names import find_names

_CELLS_THAT_SHOW_A_TIME = 9


@dataclass(eq=False)
class Column:
    """One column of a table, with what its header and the options say of it.

    It is filled a block of rows at a time, and then read.
    """

    position: int
    name: str
    unit: str = ""
    rate: float | None = None
    tag: str | None = None
    """The tag that its name suggests: "event", "label", "group" or "channel"."""
    is_chosen: bool = False
    """Whether the user has named it as the column of labels."""
    given_role: str | None = None
    is_time_of_day: bool = False
    dates: set[str] = field(default_factory=set)
    """Some of the dates that come with its times of day."""
    texts: int = 0
    """The number of its cells that hold text."""
    first_text: tuple[int, str] | None = None
    """The row and the content of the first cell that holds text."""
    text_rows: list[int] = field(default_factory=list)
    """The numbers of the rows with a text, where it has one only now and then."""
    first_cells: list[str] = field(default_factory=list)
    _in_milliseconds: bool = False
    _value_blocks: list[Array] = field(default_factory=list)
    _cell_blocks: list[Cells] = field(default_factory=list)

    def expect(self, first_cells: Sequence[str]) -> None:
        """Decide from its first cells whether it holds times of day, and in which form."""
        self.first_cells = list(first_cells)
        few = first_cells[:_CELLS_THAT_SHOW_A_TIME]
        self.is_time_of_day = 2 * sum(map(is_time_of_day, few)) > len(few)
        self._in_milliseconds = self.is_time_of_day and counts_milliseconds(first_cells)

    def add_cells(self, cells: Sequence[str], row_numbers: Array, decimal: str) -> None:
        """Parse cells and append them, noting those that hold text."""
        if self.tag:
            self._cell_blocks.append(Cells.of(cells).respelt(str.strip))
        if self.is_time_of_day:
            self.dates |= {date_in(cell) for cell in (cells[0], cells[-1]) if is_time_of_day(cell)}
            self._value_blocks.append(times_of_day(cells, self._in_milliseconds))
            return
        values, texts = parse_column(cells, decimal)
        self._value_blocks.append(values)
        self.texts += len(texts)
        if len(texts) < len(cells):
            self.text_rows += row_numbers[texts].tolist()
        if len(texts) and not self.first_text:
            self.first_text = int(row_numbers[texts[0]]), cells[texts[0]]

    def add_values(self, values: Array) -> None:
        """Append numbers that are already parsed."""
        values = np.asarray(values, float)
        if self.tag:
            self._cell_blocks.append(Cells.of_numbers(values))
        self._value_blocks.append(values)

    @cached_property
    def values(self) -> Array:
        """Its numbers, with NaN where a cell is empty or holds text."""
        blocks, self._value_blocks = self._value_blocks, []
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    @cached_property
    def cells(self) -> Cells:
        """Its cells as text. Only a column with a tag keeps them."""
        return Cells.joined(self._cell_blocks)

    @cached_property
    def numbers(self) -> int:
        """The number of its cells that hold a number."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    @cached_property
    def is_whole(self) -> bool:
        return not np.any(self.values > np.floor(self.values))

    @cached_property
    def stated_unit(self) -> str:
        """Its unit, as an event has it. `unit` is whatever the header holds in that place."""
        return unit_names.stated_unit(self.unit)

    @property
    def title(self) -> str:
        """What a message calls it."""
        return f"column {quote(self.name) if self.name else self.position + 1}"

    @property
    def name_or_number(self) -> str:
        """Its name, or "column 3" if it has none."""
        return self.name or f"column {self.position + 1}"


@dataclass
class Table:
    """The parsed columns of a table, with the number that each row has in its file."""

    columns: list[Column]
    row_numbers: Array
    rate: StatedRate | None = None
    title_rows: int = 0
    """The number of rows above its data, names included."""


@dataclass(frozen=True)
class ColumnReport:
    """How one column of a table was read: the role that it was given, and why."""

    number: int
    """Its position, counted from 1."""
    name: str
    """Its heading."""
    unit: str
    """As its heading states it."""
    role: str
    """What it was taken for, such as a channel or the time."""
    reason: str
    """Why."""


def named_columns(names: list[str], context: ReadContext) -> list[Column]:
    """Create empty columns, with the tags and roles that their names and the options give them."""
    columns = [Column(position, name, tag=tag_of(name)) for position, name in enumerate(names)]
    for name in find_names(names, list(context.options.channels or ())):
        columns[names.index(name)].tag = None
    for asked, role in (context.options.column_roles or {}).items():
        if (position := chosen_position(names, asked)) is None:
            raise _no_such_column("column_roles", asked, names)
        columns[position].tag, columns[position].given_role = None, role
    if (label_column := context.options.label_column) is not None:
        if (position := chosen_position(names, label_column)) is not None:
            columns[position].tag, columns[position].is_chosen = "label", True
        elif not context.has_other_labels:
            raise _no_such_column("label_column", label_column, names)
    return columns


def _no_such_column(option: str, asked: str, names: list[str]) -> InvalidInputError:
    has = quote_all(names) if any(names) else f"{len(names)} columns without names"
    return InvalidInputError(f'"{option}" names {quote(asked)}, but the table has {has}')
