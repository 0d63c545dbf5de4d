"""Looking at queries through a fused dictionary's views, on the channels that they still have."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.classify.queries import Query
from solver.common.arrays import Array, Arrays
from solver.dictionary.dictionary import Dictionary
from solver.frontend.noise_floor import noise_floors
from solver.frontend.segments import cut_all


def with_noise_judged(dictionary: Dictionary, query: Query) -> Query:
    fusion = dictionary.fusion
    if not (fusion and fusion.under_noise and query.recording and query.features) or query.looks:
        return query
    floor = noise_floors(_segments(dictionary, [query])).mean()
    return replace(query, noisy=bool(floor > fusion.highest_floor))


def with_looks(dictionary: Dictionary, queries: Sequence[Query]) -> list[Query]:
    """Queries that have the same channels and need the same views are described together."""
    fusion, results = dictionary.fusion, list(queries)
    if fusion is None:
        return results
    alike = defaultdict(list)
    for index, query in enumerate(queries):
        if query.recording and query.features and not query.looks:
            alike[frozenset(query.features), query.noisy].append(index)
    for (_, noisy), indices in alike.items():
        members = [queries[index] for index in indices]
        segments = _segments(dictionary, members)
        looks = {name: kernel.viewer.look(segments) for name, kernel in fusion.suited(noisy).kernels.items()}
        edges = np.cumsum([query.segments for query in members])[:-1]
        by_query: dict[str, list[Array]] = {name: np.split(rows, edges) for name, rows in looks.items()}
        for number, index in enumerate(indices):
            results[index] = replace(queries[index], looks={name: by_query[name][number] for name in looks})
    return results


def _segments(dictionary: Dictionary, queries: Sequence[Query]) -> Arrays:
    """Per usable channel, the segments (S, L) of queries that have the same ones."""
    assert dictionary.extractor is not None
    lengths = {name: length for name, length in dictionary.extractor.lengths.items() if name in queries[0].features}
    signals, places = zip(*(query.recording for query in queries if query.recording), strict=True)
    return cut_all(signals, lengths, places)
