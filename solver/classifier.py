"""The one path from events to answers: extract features, screen, scale, solve, decide."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any

from solver.answers import Answer, Answerer
from solver.dictionary import Dictionary
from solver.errors import InvalidInputError, quote
from solver.events import Event
from solver.limits import Limits
from solver.methods import ridge, sparse
from solver.problem.models import MODELS, SOLVER_PARAMETERS, Params, Scale, resolve
from solver.queries import Query, prepare, screened
from solver.space import Cache, PlainCache, Space

# Queries are solved in blocks of about this many coefficients, which keeps a block in the processor's cache.
_BLOCK_VALUES = 2**16
_NO_PARAMS = Params()
_WORKING_ARRAYS = 16
_SCREENED_SEGMENTS = 128
_BYTES_A_LISTED_NUMBER = 60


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
        queries, absorbs = prepare(self.dictionary, events, self.limits), bool(MODELS[self._named(model)].nuisance)
        if omit:
            kept = self.dictionary.features.keys() - self.dictionary.channels_of(omit)
            queries = [query.only(kept) for query in queries]
        step = 1 + _SCREENED_SEGMENTS // max([1, *(query.segments for query in queries)])
        for first in range(0, len(queries) if screen else 0, step):
            self.checkpoint()
            queries[first : first + step] = screened(self.dictionary, queries[first : first + step], absorbs)
        return queries

    def answer(
        self,
        queries: Sequence[Query],
        model: str | None = None,
        params: Params | None = None,
        *,
        explain: bool = False,
        false_alarm_rate: float | None = None,
    ) -> list[Answer]:
        name, given = self._named(model), params or _NO_PARAMS
        answerer = self._answerer(name, given, explain, false_alarm_rate)
        if explain:
            size = 4 * _BYTES_A_LISTED_NUMBER * sum(self._values(frozenset(q.features), q.segments) for q in queries)
            self.limits.check("max_matrix_bytes", size, "the explanations", "ask for fewer at a time")

        # Blocks of one shape share a space, and so agree on where its matrices came from.
        set_up = lru_cache(1)(lambda channels, segments: self.set_up(channels, segments, name, given))
        setting_up = threading.Lock()

        def answer_block(block: list[int]) -> list[Answer]:
            self.checkpoint()
            members = [queries[index] for index in block]
            if not members[0].features:
                return list(map(answerer.without_sensors, members))
            with setting_up:
                space, values = set_up(frozenset(members[0].features), members[0].segments)
            started = time.perf_counter()
            scaled = space.scale([query.features for query in members])
            if "ridge" in values:
                outcomes = ridge.regress(space, scaled, values["ridge"])
            else:
                outcomes = sparse.represent(space, scaled, values, self.checkpoint, [query.place for query in members])
            seconds = (time.perf_counter() - started) / len(members)
            return [
                answerer.answer(q, space, values, found, seconds) for q, found in zip(members, outcomes, strict=True)
            ]

        blocks = self._blocks(queries, name)
        if len(blocks) > 1 and self.threads > 1:
            with ThreadPoolExecutor(self.threads) as pool:
                solved = list(pool.map(answer_block, blocks))
        else:
            solved = list(map(answer_block, blocks))
        answers = dict(zip(chain(*blocks), chain(*solved), strict=True))
        return [answers[index] for index in range(len(queries))]

    def set_up(
        self, channels: frozenset[str], segments: int, model: str, params: Params
    ) -> tuple[Space, dict[str, Any]]:
        """The space and the parameter values for queries of one shape."""
        values = self._resolve(self._sensors(channels) * segments, model, params)
        self.limits.check("max_iterations", values.get("max_iter", 0), "max_iter", "lower it")
        if "kernel" in values:
            requested = bool(params.kernel) and values["kernel"] != self._resolve(1, model, Params())["kernel"]
            self.limits.check_kernels(
                len(self.dictionary.sensors), len(self.dictionary.atom_event), requested=requested
            )
        return Space(self.dictionary, channels, values.get("kernel"), self.cache), values

    def _named(self, model: str | None) -> str:
        name = (model or self.dictionary.model).lower()
        if name not in MODELS:
            raise InvalidInputError(f"unknown model {quote(name)}; choose from {', '.join(MODELS)}")
        return name

    def _resolve(self, columns: int, model: str, params: Params) -> dict[str, Any]:
        dictionary = self.dictionary
        scale = Scale(columns, dictionary.width, dictionary.atom_norm, dictionary.atom_distance)
        return resolve(MODELS[model], params.over(dictionary.recipe.defaults.params), scale)

    def _answerer(self, model: str, params: Params, explain: bool, false_alarm_rate: float | None) -> Answerer:
        dictionary, stale = self.dictionary, None
        unused = [name for name in params.given() if name not in MODELS[model].parameters]
        notes = [f"{model} does not use {', '.join(unused)}"] if unused else []
        if dictionary.calibration_lapsed:
            stale = "events were added since tuning; tune again"
        elif dictionary.calibration is None:
            notes += ["false_alarm_rate needs a tuned dictionary"] if false_alarm_rate is not None else []
        elif model != dictionary.model or self._changes_weights(model, params):
            stale = "the request changes the model or its weights"
        elif false_alarm_rate is None:
            false_alarm_rate = dictionary.calibration.false_alarm_rate
        if stale:
            notes.append(f"probabilities and the test for unknown events no longer apply: {stale}")
        return Answerer(dictionary, model, notes, None if stale else false_alarm_rate, explain)

    def _changes_weights(self, model: str, params: Params) -> bool:
        dictionary = self.dictionary
        columns = len(dictionary.sensors) * dictionary.usual_segments
        asked, tuned = self._resolve(columns, model, params), self._resolve(columns, model, Params())
        return any(asked[name] != tuned[name] for name in asked.keys() - SOLVER_PARAMETERS)

    def _blocks(self, queries: Sequence[Query], model: str) -> list[list[int]]:
        shapes = defaultdict(list)
        for index, query in enumerate(queries):
            shapes[frozenset(query.features), query.segments].append(index)
        blocks = []
        for shape, members in shapes.items():
            values = self._values(*shape)
            self.limits.check(
                "max_matrix_bytes", 8 * _WORKING_ARRAYS * values, "solving this event", "send a shorter one"
            )
            room = _BLOCK_VALUES if MODELS[model].sparse else _WORKING_ARRAYS * _BLOCK_VALUES
            count = math.ceil(len(members) * max(values, 1) / room / self.threads) * self.threads
            blocks += [members[first::count] for first in range(min(count, len(members)))]
        return blocks

    def _sensors(self, channels: frozenset[str]) -> int:
        return sum(not channels.isdisjoint(group) for group in self.dictionary.sensors.values())

    def _values(self, channels: frozenset[str], segments: int) -> int:
        return self._sensors(channels) * segments * max(len(self.dictionary.atom_event), self.dictionary.width)
