"""The one path from events to answers: extract features, screen, scale, solve, decide."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TypeVar

from solver.classify.answers import Answer, Answerer, confidence_rank
from solver.classify.queries import prepare, screened
from solver.classify.solving import Solved, solve_together
from solver.common.arrays import FLOAT_BYTES
from solver.common.cancellation import cancellable, check_cancelled
from solver.common.errors import InvalidInputError, LimitError, SparsefuseError
from solver.common.limits import Limits
from solver.common.sampling import FEWEST_KERNEL_ATOMS, most_atoms
from solver.detection.excerpts import Excerpt, excerpts
from solver.dictionary.cache import Cache, PlainCache
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.query import Query, Shape
from solver.dictionary.space import Space
from solver.events.event import Event
from solver.problem.models import MODELS, Params, ResolvedParams

# Queries are solved in blocks of about this many coefficients, which keeps a block in the processor's cache.
_BLOCK_VALUES = 2**16
# An engine holds about this many arrays of that size at once.
_WORKING_ARRAYS = 16
_SEGMENTS_SCREENED_AT_ONCE = 128
# An explanation holds four arrays of the query's size, as Python lists.
_EXPLAINED_BYTES_A_VALUE = 4 * 60
_NO_PARAMS = Params()

Finished = TypeVar("Finished")


class _Block(NamedTuple):
    """Queries that are solved side by side, by their index in the batch."""

    queries: dict[int, Query]
    shape: Shape
    space: Space
    params: ResolvedParams


@dataclass(frozen=True)
class Classifier:
    """Classifies events against one dictionary, keeping what it precomputes in `cache`."""

    dictionary: Dictionary
    cache: Cache = field(default_factory=PlainCache)
    limits: Limits = field(default_factory=Limits)
    checkpoint: Callable[[], None] = lambda: None
    """Called now and then while it classifies or scans; it raises to abandon the work."""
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
        """Answer each event, in order. Events of the same shape share their matrix products.

        With `locate`, the event is first found in a query that is cut more loosely than the training events.
        A bad event raises, unless `keep_going`: it then gets an answer with the status "error".
        """
        own = self._for_request(model, params)

        def whole(some: Sequence[Event]) -> list[Answer]:
            queries = own.queries(some, model, screen, omit)
            return own.answer(queries, model, params, explain=explain, false_alarm_rate=false_alarm_rate)

        together = partial(self._located, whole, omit) if locate else whole
        if keep_going:
            # What is wrong with the request is no event's fault.
            used = self.check_method(model, params)
            self.dictionary.channels_of(omit)
            answerer = Answerer(self.dictionary, used, notes=[], false_alarm_rate=None, explains=False)
            together = partial(_failing_alone, together, failed=answerer.failed)
        with cancellable(self.checkpoint):
            return together(events)

    def check_method(self, model: str | None, params: Params | None) -> str:
        """Check the model and its parameters, apart from any event. Returns the model that will be used."""
        own = self._for_request(model, params)
        model = own.dictionary.model_for(model, params)
        own.set_up(Shape(frozenset(self.dictionary.features), segments=1), model, params or _NO_PARAMS)
        return model

    def queries(
        self, events: Sequence[Event], model: str | None = None, screen: bool = True, omit: Collection[str] = ()
    ) -> list[Query]:
        """Extract the events' features, and leave out the channels that are omitted or have failed."""
        dictionary = self.dictionary.for_request(model, None)
        queries = prepare(dictionary, events, self.limits)
        has_nuisance = bool(MODELS[dictionary.model_for(model)].nuisance)
        absorbs_interference = has_nuisance and dictionary.representation().absorbs_interference
        if omit:
            omitted = dictionary.channels_of(omit)
            queries = [query.omitting(omitted) for query in queries]
        with cancellable(self.checkpoint):
            return self._screened(queries, absorbs_interference) if screen else queries

    def viewed(self, queries: Sequence[Query]) -> list[Query]:
        """Transform queries ahead of time, for when they are answered more than once."""
        transformed: dict[int, Query] = {}
        for shape, members in self._by_shape(queries).items():
            representation = self.dictionary.representation(shape)
            transformed.update(zip(members, representation.transform(list(members.values())), strict=True))
        return [transformed[index] for index in range(len(queries))]

    def answer(
        self,
        queries: Sequence[Query],
        model: str | None = None,
        params: Params | None = None,
        *,
        explain: bool = False,
        false_alarm_rate: float | None = None,
    ) -> list[Answer]:
        """Answer queries that `queries` has made, in order."""
        if (own := self._for_request(model, params)) is not self:
            return own.answer(queries, model, params, explain=explain, false_alarm_rate=false_alarm_rate)
        model, params = self.dictionary.model_for(model, params), params or _NO_PARAMS
        answerer = Answerer.for_request(self.dictionary, model, params, explain, false_alarm_rate)
        queries = list(map(self.dictionary.without_unviewable, queries))
        usable = [query for query in queries if query.features]
        if explain:
            size = _EXPLAINED_BYTES_A_VALUE * sum(self._explained_values(query) for query in usable)
            self.limits.check("max_matrix_bytes", size, "the explanations", "ask for fewer at a time")
        answers = iter(self.solve(usable, model, params, answerer.answer))
        return [next(answers) if query.features else answerer.without_sensors(query) for query in queries]

    def solve(
        self, queries: Sequence[Query], model: str, params: Params, finish: Callable[[Solved], Finished]
    ) -> list[Finished]:
        """Solve each query, and return what `finish` makes of it. A `Solved` is too large to keep."""
        shapes = self._by_shape(queries)
        for shape in shapes:
            size = FLOAT_BYTES * _WORKING_ARRAYS * self._values(shape)
            self.limits.check("max_matrix_bytes", size, "solving this event", "send a shorter one")
        blocks = self._blocks(shapes, model, params)
        solve = partial(self._solve, finish)
        if self.threads > 1 and len(queries) > 1:
            context = copy_context()  # so that the threads are cancelled with this one
            with ThreadPoolExecutor(self.threads) as pool:
                solved = list(pool.map(lambda block: context.copy().run(solve, block), blocks))
        else:
            solved = list(map(solve, blocks))
        finished = {index: result for block in solved for index, result in block.items()}
        return [finished[index] for index in range(len(queries))]

    def set_up(self, shape: Shape, model: str, params: Params) -> tuple[Space, ResolvedParams]:
        """Give the matrices and the parameters for queries of one shape."""
        dictionary = self.dictionary
        scale = dictionary.scale_of(shape)
        resolved = dictionary.resolve(model, params, scale)
        if resolved.model.sparse:
            self.limits.check("max_iterations", resolved.max_iter, "max_iter", "lower it")
        if resolved.kernel:
            requested = bool(params.kernel) and resolved.kernel != dictionary.resolve(model, _NO_PARAMS, scale).kernel
            dictionary = self._for_kernels(dictionary.representation(shape).matrix_count, requested)
        return dictionary.representation(shape).space(shape.channels, resolved.kernel, self.cache), resolved

    def _for_request(self, model: str | None, params: Params | None) -> "Classifier":
        dictionary = self.dictionary.for_request(model, params)
        return self if dictionary is self.dictionary else replace(self, dictionary=dictionary)

    def _located(
        self, whole: Callable[[Sequence[Event]], list[Answer]], omit: Collection[str], events: Sequence[Event]
    ) -> list[Answer]:
        """Answer as `whole` does, but give a long query the answer of the event that is found in it."""
        found = []
        for event in events:
            check_cancelled()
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
        """Choose the strongest excerpt that is a known event, taking one answer for each framing.

        A thump that is like no class thus gives way to a weaker, known event. But where a class means healthy,
        the thump is what matters.
        """
        candidates = []
        for excerpt in found:
            answer = max(islice(answers, len(excerpt.framings)), key=confidence_rank)
            candidates.append(replace(answer, location=excerpt.location, warnings=excerpt.warnings + answer.warnings))
        if normal := self.dictionary.normal_label:
            return max(candidates, key=lambda answer: answer.status == "unknown" or answer.label not in (normal, None))
        background = self.dictionary.recipe.background_label
        return max(candidates, key=lambda answer: answer.status == "ok" and answer.label != background)

    def _for_kernels(self, sensors: int, requested: bool) -> Dictionary:
        """The dictionary, or where the kernel matrices of all its atoms would be too large, a sample of them."""
        dictionary, atoms = self.dictionary, len(self.dictionary.atoms)
        atom_limit = self.limits.kernel_atoms(sensors, requested=requested)
        if max(FEWEST_KERNEL_ATOMS, len(dictionary.classes)) <= atom_limit < atoms:
            dictionary = dictionary.sampled(min(atom_limit, most_atoms(len(dictionary.classes))))
        self.limits.check_kernels(sensors, len(dictionary.atoms), requested=requested)
        return dictionary

    def _screened(self, queries: list[Query], absorbs_interference: bool) -> list[Query]:
        most_segments = max([1, *(query.segments for query in queries)])
        at_once = 1 + _SEGMENTS_SCREENED_AT_ONCE // most_segments
        results = []
        for first in range(0, len(queries), at_once):
            check_cancelled()
            results += screened(self.dictionary, queries[first : first + at_once], absorbs_interference)
        return results

    def _by_shape(self, queries: Sequence[Query]) -> dict[Shape, dict[int, Query]]:
        """The queries of each shape, by their index."""
        shapes: dict[Shape, dict[int, Query]] = defaultdict(dict)
        for index, query in enumerate(self.dictionary.representation().assess(queries)):
            shapes[query.shape][index] = query
        return shapes

    def _blocks(self, shapes: dict[Shape, dict[int, Query]], model: str, params: Params) -> Iterator[_Block]:
        """Split the queries into blocks.

        They are yielded, so that a shape's matrices are let go once its blocks are solved.
        """
        for shape, members in shapes.items():
            space, resolved = self.set_up(shape, model, params)
            # Ridge regression and views spend their time reading the dictionary's matrices, which a block shares.
            reads_matrices = space.is_of_views or not MODELS[model].sparse
            room = _WORKING_ARRAYS * _BLOCK_VALUES if reads_matrices else _BLOCK_VALUES
            blocks_a_thread = math.ceil(len(members) * self._values(shape) / room / self.threads)
            count = min(blocks_a_thread * self.threads, len(members))
            indexed = list(members.items())
            for first in range(count):
                yield _Block(dict(indexed[first::count]), shape, space, resolved)

    def _solve(self, finish: Callable[[Solved], Finished], block: _Block) -> dict[int, Finished]:
        with cancellable(self.checkpoint):
            check_cancelled()
            queries = self.dictionary.representation(block.shape).transform(list(block.queries.values()))
            solved = solve_together(queries, block.space, block.params)
        return dict(zip(block.queries, map(finish, solved), strict=True))

    def _values(self, shape: Shape) -> int:
        """M T max(P, N): the size of the largest array that solving one query needs."""
        scale = self.dictionary.scale_of(shape)
        return scale.columns * max(len(self.dictionary.representation(shape).atoms), scale.features)

    def _explained_values(self, query: Query) -> int:
        """Count the values in one array of an explanation, which is per sensor also where the solve is per view."""
        has_denoiser = self.dictionary.fusion and self.dictionary.fusion.denoiser
        samples = sum(map(len, query.recording.unfilled.values())) if query.recording and has_denoiser else 0
        # It has the samples in two arrays, and the features in four.
        return self._values(query.shape._replace(is_viewable=False)) + samples // 2


def _failing_alone(
    together: Callable[[Sequence[Event]], list[Answer]],
    events: Sequence[Event],
    failed: Callable[[SparsefuseError], Answer],
) -> list[Answer]:
    """Answer a batch, halving it on failure until the bad events stand alone. Most faults show before any long work."""
    try:
        return together(events)
    except (InvalidInputError, LimitError) as error:
        if len(events) == 1:
            return [failed(error)]
    middle = len(events) // 2
    return [answer for half in (events[:middle], events[middle:]) for answer in _failing_alone(together, half, failed)]
