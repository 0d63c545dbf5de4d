"""The rows of cells that a table is read from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from app.readers.clocks.rates import StatedRate
from app.readers.file import ReadContext
from app.readers.tables.separators import Row, lines_of, split


@dataclass
class Grid:
    """The rows of cells of a text or a sheet, which can be gone through once."""

    rows: Iterator[Row]
    """The rows that are not empty."""
    separator: str = ""
    rate: StatedRate | None = None
    text: "Text | None" = None
    """The text that the rows come from. With it, most of them can be read in bulk."""

    @classmethod
    def of_text(cls, text: "Text", rate: StatedRate | None = None) -> "Grid":
        """Make the grid of a delimited text."""
        return cls(text.rows_in(text.whole), text.separator, rate, text)


@dataclass(frozen=True)
class Text:
    """A delimited text, and how to split it into rows."""

    whole: str
    separator: str
    context: ReadContext
    is_a_row: Callable[[Row], bool] = lambda row: True

    def rows_in(self, part: str, lines_before: int = 0) -> Iterator[Row]:
        """Split a `part` of the text into rows, which are numbered on from `lines_before`."""
        return filled_rows(filter(self.is_a_row, split(lines_of(part), self.separator, lines_before)), self.context)


def filled_rows(rows: Iterable[Row], context: ReadContext) -> Iterator[Row]:
    """Yield the rows that are not empty, and count their cells against the limit on samples."""
    for row in rows:
        if "".join(row.cells).strip():
            context.claim_samples(len(row.cells))
            yield row
