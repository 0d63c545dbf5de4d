"""Looking at queries through a fused dictionary's views, on the channels that they still have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, starmap

import numpy as np

from solver.classify.queries import Query
from solver.dictionary.dictionary import Dictionary
from solver.frontend.noise_floor import noise_floors
from solver.frontend.stacks import Stacks, cut_all, in_blocks

# It bounds the copies of their samples that are held at once.
_QUERIES_AT_ONCE = 64


def with_noise_judged(dictionary: Dictionary, queries: Sequence[Query]) -> list[Query]:
    fusion, results = dictionary.fusion, list(queries)
    if not (fusion and fusion.under_noise):
        return results
    for indices in _alike(queries):
        members = [queries[index] for index in indices]
        floors = np.concatenate(list(map(noise_floors, in_blocks(_segments(dictionary, members)))))
        for index, query, own in zip(indices, members, _own_segments(members), strict=True):
            results[index] = replace(query, noisy=bool(floors[own].mean() > fusion.highest_floor))
    return results


def with_looks(dictionary: Dictionary, queries: Sequence[Query]) -> list[Query]:
    fusion, results = dictionary.fusion, list(queries)
    if fusion is None:
        return results
    for indices in _alike(queries):
        members = [queries[index] for index in indices]
        segments, kernels = _segments(dictionary, members), fusion.suited(members[0].noisy).kernels
        looks = {name: kernel.viewer.look(segments) for name, kernel in kernels.items()}
        for index, query, own in zip(indices, members, _own_segments(members), strict=True):
            results[index] = replace(query, looks={name: rows[own] for name, rows in looks.items()})
    return results


def _alike(queries: Sequence[Query]) -> Iterator[list[int]]:
    """Of those yet to be looked at, the indices of some that have the same channels and need the same views."""
    groups = defaultdict(list)
    for index, query in enumerate(queries):
        if query.recording and query.features and not query.looks:
            groups[frozenset(query.features), query.noisy].append(index)
    for indices in groups.values():
        for first in range(0, len(indices), _QUERIES_AT_ONCE):
            yield indices[first : first + _QUERIES_AT_ONCE]


def _own_segments(queries: Sequence[Query]) -> Iterator[slice]:
    """Each one's place among the segments of all."""
    edges = accumulate((query.segments for query in queries), initial=0)
    return starmap(slice, pairwise(edges))


def _segments(dictionary: Dictionary, queries: Sequence[Query]) -> Stacks:
    """Of queries that have the same usable channels."""
    assert dictionary.extractor is not None
    lengths = {name: length for name, length in dictionary.extractor.lengths.items() if name in queries[0].features}
    signals, places = zip(*(query.recording for query in queries if query.recording), strict=True)
    return cut_all(signals, lengths, places)
