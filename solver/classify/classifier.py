"""The one path from events to answers: extract features, screen, scale, solve, decide."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from solver.classify.answers import Answer, Answerer
from solver.classify.queries import Query, prepare, screened
from solver.common.arrays import FLOAT_BYTES
from solver.common.errors import InvalidInputError, quote
from solver.common.limits import Limits
from solver.dictionary.cache import Cache, PlainCache
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.space import Space
from solver.events.event import Event
from solver.methods import ridge, sparse
from solver.problem.models import MODELS, Params

# Queries are solved in blocks of about this many coefficients, which keeps a block in the processor's cache.
_BLOCK_VALUES = 2**16
# An engine holds about this many arrays of that size at once.
_WORKING_ARRAYS = 16
_SEGMENTS_SCREENED_AT_ONCE = 128
# An explanation holds four arrays of the query's size, as Python lists.
_EXPLAINED_BYTES_A_VALUE = 4 * 60
_NO_PARAMS = Params()


class _Shape(NamedTuple):
    """Queries of one shape share their matrices."""

    channels: frozenset[str]
    segments: int


class _Block(NamedTuple):
    """Queries that are solved side by side, by their index in the batch."""

    queries: dict[int, Query]
    space: Space
    values: dict[str, Any]


@dataclass(frozen=True)
class Classifier:
    """Classifies events against one dictionary, keeping what it precomputes in `cache`."""

    dictionary: Dictionary
    cache: Cache = field(default_factory=PlainCache)
    limits: Limits = field(default_factory=Limits)
    checkpoint: Callable[[], None] = lambda: None
    """Called inside the solver's loop; it raises to abandon the work."""
    threads: int = 1
    """How many blocks of a batch are solved at once."""

    def classify(
        self,
        events: Sequence[Event],
        model: str | None = None,
        params: Params | None = None,
        *,
        explain: bool = False,
        screen: bool = True,
        omit: Collection[str] = (),
        false_alarm_rate: float | None = None,
    ) -> list[Answer]:
        """One answer per event, in order. Events of the same shape share their matrix products."""
        queries = self.queries(events, model, screen, omit)
        return self.answer(queries, model, params, explain=explain, false_alarm_rate=false_alarm_rate)

    def queries(
        self, events: Sequence[Event], model: str | None = None, screen: bool = True, omit: Collection[str] = ()
    ) -> list[Query]:
        queries = prepare(self.dictionary, events, self.limits)
        absorbs = bool(MODELS[self._named(model)].nuisance)
        if omit:
            kept = self.dictionary.features.keys() - self.dictionary.channels_of(omit)
            queries = [query.only(kept) for query in queries]
        return self._screened(queries, absorbs) if screen else queries

    def answer(
        self,
        queries: Sequence[Query],
        model: str | None = None,
        params: Params | None = None,
        *,
        explain: bool = False,
        false_alarm_rate: float | None = None,
    ) -> list[Answer]:
        model, params = self._named(model), params or _NO_PARAMS
        answerer = Answerer.for_request(self.dictionary, model, params, explain, false_alarm_rate)
        answers: dict[int, Answer] = {}
        shapes: dict[_Shape, dict[int, Query]] = defaultdict(dict)
        for index, query in enumerate(queries):
            if query.features:
                shapes[_Shape(frozenset(query.features), query.segments)][index] = query
            else:
                answers[index] = answerer.without_sensors(query)
        self._check_sizes(shapes, explain)

        blocks = self._blocks(shapes, model, params)
        solve = partial(self._solve, answerer)
        if self.threads > 1 and len(queries) > 1:
            with ThreadPoolExecutor(self.threads) as pool:
                solved = list(pool.map(solve, blocks))
        else:
            solved = list(map(solve, blocks))
        for block_answers in solved:
            answers |= block_answers
        return [answers[index] for index in range(len(queries))]

    def set_up(
        self, channels: frozenset[str], segments: int, model: str, params: Params
    ) -> tuple[Space, dict[str, Any]]:
        """The space and the parameter values for queries of one shape."""
        dictionary = self.dictionary
        values = dictionary.parameters(model, params, columns=self._sensors(channels) * segments)
        self.limits.check("max_iterations", values.get("max_iter", 0), "max_iter", "lower it")
        if kernel := values.get("kernel"):
            requested = bool(params.kernel) and kernel != dictionary.parameters(model, _NO_PARAMS)["kernel"]
            self.limits.check_kernels(len(dictionary.sensors), len(dictionary.atom_event), requested=requested)
        return Space(dictionary, channels, kernel, self.cache), values

    def _named(self, model: str | None) -> str:
        name = (model or self.dictionary.model).lower()
        if name not in MODELS:
            raise InvalidInputError(f"unknown model {quote(name)}; choose from {', '.join(MODELS)}")
        return name

    def _screened(self, queries: list[Query], absorbs: bool) -> list[Query]:
        most_segments = max([1, *(query.segments for query in queries)])
        at_once = 1 + _SEGMENTS_SCREENED_AT_ONCE // most_segments
        results = []
        for first in range(0, len(queries), at_once):
            self.checkpoint()
            results += screened(self.dictionary, queries[first : first + at_once], absorbs)
        return results

    def _check_sizes(self, shapes: dict[_Shape, dict[int, Query]], explain: bool) -> None:
        if explain:
            values = sum(self._values(shape) * len(members) for shape, members in shapes.items())
            size = _EXPLAINED_BYTES_A_VALUE * values
            self.limits.check("max_matrix_bytes", size, "the explanations", "ask for fewer at a time")
        for shape in shapes:
            size = FLOAT_BYTES * _WORKING_ARRAYS * self._values(shape)
            self.limits.check("max_matrix_bytes", size, "solving this event", "send a shorter one")

    def _blocks(self, shapes: dict[_Shape, dict[int, Query]], model: str, params: Params) -> Iterator[_Block]:
        """Yielded rather than listed, so that a shape's matrices are let go once its blocks are solved."""
        room = _BLOCK_VALUES if MODELS[model].sparse else _WORKING_ARRAYS * _BLOCK_VALUES
        for shape, members in shapes.items():
            space, values = self.set_up(shape.channels, shape.segments, model, params)
            blocks_a_thread = math.ceil(len(members) * self._values(shape) / room / self.threads)
            count = min(blocks_a_thread * self.threads, len(members))
            indexed = list(members.items())
            for first in range(count):
                yield _Block(dict(indexed[first::count]), space, values)

    def _solve(self, answerer: Answerer, block: _Block) -> dict[int, Answer]:
        self.checkpoint()
        queries, space, values = block
        started = time.perf_counter()
        scaled = space.scale([query.features for query in queries.values()])
        if "ridge" in values:
            outcomes = ridge.regress(space, scaled, values["ridge"])
        else:
            places = [query.place for query in queries.values()]
            outcomes = sparse.represent(space, scaled, values, self.checkpoint, places)
        seconds_each = (time.perf_counter() - started) / len(queries)
        return {
            index: answerer.answer(query, space, values, outcome, seconds_each)
            for (index, query), outcome in zip(queries.items(), outcomes, strict=True)
        }

    def _sensors(self, channels: frozenset[str]) -> int:
        """How many sensors have one of these channels."""
        return sum(not channels.isdisjoint(group) for group in self.dictionary.sensors.values())

    def _values(self, shape: _Shape) -> int:
        """M T max(P, N): the size of the largest array that solving one query needs."""
        longest_row = max(len(self.dictionary.atom_event), self.dictionary.width)
        return self._sensors(shape.channels) * shape.segments * longest_row
