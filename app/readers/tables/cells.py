"""A column of text that repeats itself, such as labels, kept as a code for each row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.readers.labels import normalised_label
from solver.common.arrays import Array


@dataclass(frozen=True)
class Cells:
    """A categorical column: its distinct texts, and for each row the index of one."""

    codes: Array
    """(rows,) each an index into `words`."""
    words: list[str]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        """Encode a column of texts."""
        index = {word: code for code, word in enumerate(dict.fromkeys(texts))}
        return cls(np.fromiter(map(index.__getitem__, texts), np.int64, len(texts)), list(index))

    @classmethod
    def of_numbers(cls, values: Array) -> "Cells":
        """Encode a column of numbers, spelt as labels are."""
        distinct, codes = np.unique(values, return_inverse=True)
        return cls(codes, list(map(str, distinct))).respelt(normalised_label)

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        """Concatenate columns, and merge the words that they share."""
        starts = np.cumsum([0, *(len(part.words) for part in parts)])
        codes = np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=False)])
        return cls(codes, [word for part in parts for word in part.words]).respelt(str)

    def respelt(self, spelling: Callable[[str], str]) -> "Cells":
        """Apply `spelling` to each word. Words that come out the same share a code."""
        merged = Cells.of(list(map(spelling, self.words)))
        return Cells(merged.codes[self.codes], merged.words)

    def in_rows(self, rows: Array) -> "Cells":
        """Select these rows, and keep only the words that they use."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Cells(codes, [self.words[code] for code in used])

    def at(self, row: int) -> str:
        """Return the text in one row."""
        return self.words[int(self.codes[row])]

    def count(self, word: str) -> int:
        """Count the rows that hold `word`."""
        return int(np.count_nonzero(self.codes == self.words.index(word))) if word in self.words else 0


def group_indices(*keys: Array) -> list[Array]:
    """Group the positions that agree in all `keys`. The groups are in the order in which they first appear."""
    order = np.lexsort(keys)
    changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    return sorted(np.split(order, np.flatnonzero(changes) + 1), key=lambda members: members[0])
