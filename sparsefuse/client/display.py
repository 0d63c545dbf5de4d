"""Results as tables for people: in a terminal, in a notebook, and as a pandas DataFrame."""

from dataclasses import dataclass
from html import escape
from typing import Any

from sparsefuse.errors import SparsefuseError

MOST_PRINTED_ROWS = 20
_COLUMN_GAP = "  "

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Table:
    """One table of a result. `key` names the field that it shows."""

    key: str
    title: str
    columns: list[str]
    rows: list[list[Any]]
    most_on_a_terminal: int | None = None

    @classmethod
    def of(cls, columns: list[str], rows: Rows) -> "Table":
        """Make a table without a title, of these fields of the rows. A field that is always empty is left out."""
        filled = [name for name in columns if any(row[name] not in (None, [], {}) for row in rows)]
        return cls("", "", filled, [[row[name] for name in filled] for row in rows], MOST_PRINTED_ROWS)

    @property
    def printed_cells(self) -> list[list[str]]:
        """The headings, and then as many rows as are printed."""
        return [list(map(_cell, row)) for row in (self.columns, *self.rows[: self.most_on_a_terminal])]

    @property
    def rest(self) -> str:
        """A line about the rows that are not printed, if there are any."""
        count = len(self.rows) - len(self.rows[: self.most_on_a_terminal])
        return f"... and {count:,} more" if count else ""


@dataclass(frozen=True)
class Display:
    """What is shown of a result."""

    headline: str
    tables: list[Table]
    warnings: list[str]

    def as_text(self) -> str:
        """Lay it out in columns of plain text."""
        blocks = [printable(self.headline), *(_text_of(table) for table in self.tables if table.rows)]
        notes = "\n".join(f"warning: {printable(warning)}" for warning in self.warnings)
        return "\n\n".join(filter(None, [*blocks, notes]))

    def as_html(self) -> str:
        """Lay it out for a notebook."""
        tables = "".join(_html_of(table) for table in self.tables if table.rows)
        notes = "".join(_paragraph(f"Warning: {warning}") for warning in self.warnings)
        # Without these classes, Jupyter takes a pair of dollar signs in a label for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{_paragraph(self.headline)}{tables}{notes}</div>'


def percent(share: float | None) -> str:
    """Format a share as a percentage with one decimal, and None as a dash."""
    return "-" if share is None else f"{share:.1%}"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Write a number with its noun, in the singular for 1. The plural adds an "s" unless it is given."""
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def printable(value: object) -> str:
    """Format a value for a terminal, with control characters escaped and None as a dash."""
    text = "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def frame_of(columns: list[str], rows: list[Any]) -> Any:
    """Make a pandas DataFrame, which has these columns even without rows."""
    try:
        import pandas
    except ImportError:
        raise SparsefuseError("to_frame needs pandas; run pip install pandas") from None
    return pandas.DataFrame(rows, columns=columns)


def _cell(value: object) -> str:
    return printable(", ".join(map(str, value)) if isinstance(value, list) else value)


def _text_of(table: Table) -> str:
    cells = table.printed_cells
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [_COLUMN_GAP.join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join(filter(None, [printable(table.title), *lines, table.rest]))


def _html_of(table: Table) -> str:
    headings, *rows = table.printed_cells
    body = _html_row("th", headings) + "".join(_html_row("td", row) for row in rows)
    return f"{_paragraph(table.title)}<table>{body}</table>{_paragraph(table.rest)}"


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _paragraph(text: str) -> str:
    return f"<p>{escape(printable(text))}</p>" if text else ""
