"""The rows of cells that a table is read from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from app.readers.clocks.rates import StatedRate
from app.readers.file import Context
from app.readers.tables.separators import Row, lines_of, split


@dataclass
class Grid:
    rows: Iterator[Row]
    """Without the empty ones."""
    separator: str = ""
    rate: StatedRate | None = None
    text: "Text | None" = None
    """That the rows come from. With it, most of them can be read in bulk."""

    @classmethod
    def of_text(cls, text: "Text", rate: StatedRate | None = None) -> "Grid":
        return cls(text.rows_in(text.whole), text.separator, rate, text)


@dataclass(frozen=True)
class Text:
    whole: str
    separator: str
    context: Context
    is_a_row: Callable[[Row], bool] = lambda row: True

    def rows_in(self, part: str, lines_before: int = 0) -> Iterator[Row]:
        return filled_rows(filter(self.is_a_row, split(lines_of(part), self.separator, lines_before)), self.context)


def filled_rows(rows: Iterable[Row], context: Context) -> Iterator[Row]:
    for row in rows:
        if "".join(row.cells).strip():
            context.claim_samples(len(row.cells))
            yield row
