"""The one path from events to answers: extract features, screen, scale, solve, decide."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from solver.classify.answers import Answer, Answerer, sureness
from solver.classify.queries import Query, prepare, screened
from solver.classify.solved import Solved
from solver.classify.viewing import with_looks, with_noise_judged
from solver.common.arrays import FLOAT_BYTES
from solver.common.errors import InvalidInputError, LimitError, SparsefuseError, quote
from solver.common.limits import Limits
from solver.common.sampling import FEWEST_KERNEL_ATOMS, most_atoms
from solver.detection.excerpts import Excerpt, excerpts
from solver.dictionary.cache import Cache, PlainCache
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.fusion import Fusion
from solver.dictionary.space import Space
from solver.dictionary.view_space import ViewSpace
from solver.events.event import Event
from solver.methods import ridge, sparse
from solver.problem.models import DEFAULT_MODEL, MODELS, Params

# Queries are solved in blocks of about this many coefficients, which keeps a block in the processor's cache.
_BLOCK_VALUES = 2**16
# An engine holds about this many arrays of that size at once.
_WORKING_ARRAYS = 16
_SEGMENTS_SCREENED_AT_ONCE = 128
# An explanation holds four arrays of the query's size, as Python lists.
_EXPLAINED_BYTES_A_VALUE = 4 * 60
_NO_PARAMS = Params()

Finished = TypeVar("Finished")


class Shape(NamedTuple):
    """Queries of one shape share their matrices."""

    channels: frozenset[str]
    segments: int
    has_signals: bool = True
    """Ready features give the views nothing to look at."""
    noisy: bool = False

    @classmethod
    def of(cls, query: Query) -> "Shape":
        return cls(frozenset(query.features), query.segments, bool(query.recording or query.looks), query.noisy)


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
        keep_going: bool = False,
        locate: bool = True,
    ) -> list[Answer]:
        """One answer per event, in order. Events of the same shape share their matrix products.

        With `locate`, the event is first found in a query that is cut more loosely than the training events.
        A bad event raises, unless `keep_going`: it then gets an answer with the status "error".
        """

        def whole(some: Sequence[Event]) -> list[Answer]:
            queries = self.queries(some, model, screen, omit)
            return self.answer(queries, model, params, explain=explain, false_alarm_rate=false_alarm_rate)

        together = partial(self._located, whole, omit) if locate else whole

        if not keep_going:
            return together(events)
        # What is wrong with the request is no event's fault.
        model = self.check_method(model, params)
        self.dictionary.channels_of(omit)
        answerer = Answerer(self.dictionary, model, notes=[], false_alarm_rate=None, explains=False)
        return _failing_alone(together, events, answerer.failed)

    def check_method(self, model: str | None, params: Params | None) -> str:
        """Raise what is wrong with them whatever the event. Returns the model that will be used."""
        model = self._named(model, params)
        self.set_up(Shape(frozenset(self.dictionary.features), segments=1), model, params or _NO_PARAMS)
        return model

    def queries(
        self, events: Sequence[Event], model: str | None = None, screen: bool = True, omit: Collection[str] = ()
    ) -> list[Query]:
        queries = prepare(self.dictionary, events, self.limits)
        # On views, E and L take next to nothing.
        absorbs = bool(MODELS[self._named(model)].nuisance) and not self.dictionary.fusion
        if omit:
            kept = self.dictionary.features.keys() - self.dictionary.channels_of(omit)
            queries = [query.only(kept) for query in queries]
        return self._screened(queries, absorbs) if screen else queries

    def viewed(self, queries: Sequence[Query]) -> list[Query]:
        """For queries that are answered more than once: what a fused dictionary's views make of them is kept."""
        return with_looks(self.dictionary, with_noise_judged(self.dictionary, queries))

    def answer(
        self,
        queries: Sequence[Query],
        model: str | None = None,
        params: Params | None = None,
        *,
        explain: bool = False,
        false_alarm_rate: float | None = None,
    ) -> list[Answer]:
        model, params = self._named(model, params), params or _NO_PARAMS
        answerer = Answerer.for_request(self.dictionary, model, params, explain, false_alarm_rate)
        usable = [query for query in queries if query.features]
        if explain:
            size = _EXPLAINED_BYTES_A_VALUE * sum(self._explained_values(Shape.of(query)) for query in usable)
            self.limits.check("max_matrix_bytes", size, "the explanations", "ask for fewer at a time")
        answers = iter(self.solve(usable, model, params, answerer.answer))
        return [next(answers) if query.features else answerer.without_sensors(query) for query in queries]

    def solve(
        self, queries: Sequence[Query], model: str, params: Params, finish: Callable[[Solved], Finished]
    ) -> list[Finished]:
        """`finish` of each query, in order. A solved query holds on to large matrices, so none is kept."""
        shapes: dict[Shape, dict[int, Query]] = defaultdict(dict)
        for index, query in enumerate(with_noise_judged(self.dictionary, queries)):
            shapes[Shape.of(query)][index] = query
        for shape in shapes:
            size = FLOAT_BYTES * _WORKING_ARRAYS * self._values(shape)
            self.limits.check("max_matrix_bytes", size, "solving this event", "send a shorter one")

        blocks = self._blocks(shapes, model, params)
        solve = partial(self._solve, finish)
        if self.threads > 1 and len(queries) > 1:
            with ThreadPoolExecutor(self.threads) as pool:
                solved = list(pool.map(solve, blocks))
        else:
            solved = list(map(solve, blocks))
        finished = {index: result for block in solved for index, result in block.items()}
        return [finished[index] for index in range(len(queries))]

    def set_up(self, shape: Shape, model: str, params: Params) -> tuple[Space, dict[str, Any]]:
        """The space and the parameter values for queries of one shape."""
        dictionary, fusion = self.dictionary, self._fusion(shape)
        scale = dictionary.scale(shape.segments, shape.channels, fusion)
        values = dictionary.parameters(model, params, scale)
        self.limits.check("max_iterations", values.get("max_iter", 0), "max_iter", "lower it")
        if kernel := values.get("kernel"):
            requested = bool(params.kernel) and kernel != dictionary.parameters(model, _NO_PARAMS, scale)["kernel"]
            dictionary = self._for_kernels(len(fusion.weights if fusion else dictionary.sensors), requested)
            fusion = fusion and dictionary.fusion and dictionary.fusion.suited(shape.noisy)
        if fusion:
            return ViewSpace(dictionary, shape.channels, kernel, self.cache, fusion), values
        return Space(dictionary, shape.channels, kernel, self.cache), values

    def _located(
        self, whole: Callable[[Sequence[Event]], list[Answer]], omit: Collection[str], events: Sequence[Event]
    ) -> list[Answer]:
        """Like `whole`, but a long query gets the answer of the event that is found in it."""
        found = []
        for event in events:
            self.checkpoint()
            found.append(excerpts(self.dictionary, event, self.limits, omit))
        clips = [
            [framing for excerpt in own for framing in excerpt.framings] or [event]
            for event, own in zip(events, found, strict=True)
        ]
        # Further clips go last, so that an error still names an event by its place.
        answers = whole([own[0] for own in clips] + [clip for own in clips for clip in own[1:]])
        further = iter(answers[len(events) :])
        return [
            self._strongest_known(own, chain([first], further)) if own else first
            for own, first in zip(found, answers, strict=False)
        ]

    def _strongest_known(self, found: list[Excerpt], answers: Iterator[Answer]) -> Answer:
        """Takes an answer for each framing. A thump that is like no class gives way to a weaker, known event."""
        candidates = []
        for excerpt in found:
            answer = max(islice(answers, len(excerpt.framings)), key=sureness)
            candidates.append(replace(answer, location=excerpt.location, warnings=excerpt.warnings + answer.warnings))
        background = self.dictionary.recipe.background_label
        return max(candidates, key=lambda answer: answer.status == "ok" and answer.label != background)

    def _for_kernels(self, sensors: int, requested: bool) -> Dictionary:
        """The dictionary, or where the kernel matrices of all its atoms would be too large, a sample of them."""
        dictionary, atoms = self.dictionary, len(self.dictionary.atom_event)
        fitting = self.limits.kernel_atoms(sensors, requested=requested)
        if max(FEWEST_KERNEL_ATOMS, len(dictionary.classes)) <= fitting < atoms:
            dictionary = dictionary.sampled(min(fitting, most_atoms(len(dictionary.classes))))
        self.limits.check_kernels(sensors, len(dictionary.atom_event), requested=requested)
        return dictionary

    def _named(self, model: str | None, params: Params | None = None) -> str:
        own = self.dictionary.model
        if params and params.kernel and self.dictionary.fusion and not self.dictionary.recipe.defaults.model:
            own = DEFAULT_MODEL
        name = (model or own).lower()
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

    def _blocks(self, shapes: dict[Shape, dict[int, Query]], model: str, params: Params) -> Iterator[_Block]:
        """Yielded rather than listed, so that a shape's matrices are let go once its blocks are solved."""
        for shape, members in shapes.items():
            space, values = self.set_up(shape, model, params)
            # Ridge regression and views spend their time reading the dictionary's matrices, which a block shares.
            reads_matrices = space.is_of_views or not MODELS[model].sparse
            room = _WORKING_ARRAYS * _BLOCK_VALUES if reads_matrices else _BLOCK_VALUES
            blocks_a_thread = math.ceil(len(members) * self._values(shape) / room / self.threads)
            count = min(blocks_a_thread * self.threads, len(members))
            indexed = list(members.items())
            for first in range(count):
                yield _Block(dict(indexed[first::count]), space, values)

    def _solve(self, finish: Callable[[Solved], Finished], block: _Block) -> dict[int, Finished]:
        self.checkpoint()
        space, values = block.space, block.values
        queries = with_looks(self.dictionary, list(block.queries.values()))
        started = time.perf_counter()
        scaled = space.scale([query.looks or query.features for query in queries])
        if "ridge" in values:
            outcomes = ridge.regress(space, scaled, values["ridge"])
        else:
            outcomes = sparse.represent(space, scaled, values, self.checkpoint, [query.place for query in queries])
        seconds_each = (time.perf_counter() - started) / len(queries)
        found = zip(block.queries, queries, scaled, outcomes, strict=True)
        return {
            index: finish(Solved(query, space, values, own, outcome, seconds_each))
            for index, query, own, outcome in found
        }

    def _fusion(self, shape: Shape) -> Fusion | None:
        fusion = self.dictionary.fusion
        return fusion.suited(shape.noisy) if fusion and shape.has_signals else None

    def _values(self, shape: Shape) -> int:
        """M T max(P, N): the size of the largest array that solving one query needs."""
        scale = self.dictionary.scale(shape.segments, shape.channels, self._fusion(shape))
        return scale.columns * max(len(self.dictionary.atom_event), scale.features)

    def _explained_values(self, shape: Shape) -> int:
        """An explanation is per sensor, also where the solve is per view."""
        return self._values(shape._replace(has_signals=False))


def _failing_alone(
    together: Callable[[Sequence[Event]], list[Answer]],
    events: Sequence[Event],
    failed: Callable[[SparsefuseError], Answer],
) -> list[Answer]:
    """A batch that fails is halved until the bad events stand alone. Most faults show before any long work."""
    try:
        return together(events)
    except (InvalidInputError, LimitError) as error:
        if len(events) == 1:
            return [failed(error)]
    middle = len(events) // 2
    return [answer for half in (events[:middle], events[middle:]) for answer in _failing_alone(together, half, failed)]
