"""Looking at queries through a fused dictionary's views, on the channels that they still have."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from solver.classify.queries import Query
from solver.dictionary.dictionary import Dictionary
from solver.frontend.noise_floor import noise_floors
from solver.frontend.stacks import Stacks, cut_all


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
        first = 0
        for index, query in zip(indices, members, strict=True):
            own = slice(first, first + query.segments)
            results[index] = replace(query, looks={name: rows[own] for name, rows in looks.items()})
            first = own.stop
    return results


def _segments(dictionary: Dictionary, queries: Sequence[Query]) -> Stacks:
    """Of queries that have the same usable channels."""
    assert dictionary.extractor is not None
    lengths = {name: length for name, length in dictionary.extractor.lengths.items() if name in queries[0].features}
    signals, places = zip(*(query.recording for query in queries if query.recording), strict=True)
    return cut_all(signals, lengths, places)
