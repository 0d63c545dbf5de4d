"""Answering a dictionary's own events as if it had not seen them, without extracting their features again."""

from dataclasses import dataclass, field, replace

import numpy as np

from solver.classify.queries import Query
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.fusion import Fusion
from solver.learning.extraction import Extracted
from solver.learning.fusing import Appraisals, fuse_only
from solver.learning.looks import Looks

# Weights that were chosen on few events flatter those events, so they are chosen again without the held-out ones.
# With more events, each has too little say in them for that to be worth the time.
_MOST_ATOMS_WEIGHED_AGAIN = 200

Asked = list[tuple[int, Query]]
"""Queries, each with the event that it was made from."""


@dataclass(frozen=True)
class HeldOut:
    dictionary: Dictionary
    extracted: Extracted
    looks: Looks | None = None
    appraisals: Appraisals = field(default_factory=dict)
    noisy_looks: Looks | None = None

    def without(self, events: list[int]) -> Dictionary:
        kept = ~np.isin(self.dictionary.atom_event, events)
        rest = self.dictionary.with_atoms(np.flatnonzero(kept))
        if not (rest.fusion and self.looks and len(kept) <= _MOST_ATOMS_WEIGHED_AGAIN):
            return rest
        again = fuse_only(kept, self.looks, self.appraisals)
        return replace(rest, fusion=replace(rest.fusion, kernels=again.kernels, weights=again.weights))

    def queries(self, events: list[int], fusion: Fusion | None, noisy: bool = False) -> Asked:
        """The events, or their `noisy` copies, as `fusion` sees them."""
        looks = self.noisy_looks if noisy else self.looks
        plain = [(event, Query(self.extracted.features[event], {}, [], noisy=noisy)) for event in events]
        if looks is None or fusion is None:
            return plain
        atoms = np.flatnonzero(np.isin(looks.atom_event, events))
        seen = {
            name: looks.features[name][atoms] if looks.are_of_all_atoms else looks.at(name, atoms)
            for name in fusion.weights
        }
        return [
            (event, replace(query, looks={name: rows[looks.atom_event[atoms] == event] for name, rows in seen.items()}))
            for event, query in plain
        ]
