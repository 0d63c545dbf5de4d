"""Proposing labels for the rest of a long recording, from the few stretches that are labelled in it."""

from dataclasses import dataclass, replace
from statistics import median

from solver.classify.classifier import Classifier
from solver.common.errors import InvalidInputError
from solver.common.limits import Limits
from solver.detector.decoding import USUAL_SENSITIVITY
from solver.detector.detector import Method
from solver.detector.matching import Interval, Mark, merged, shares_within
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.events.labels import classes_of
from solver.events.modes import Mode, mode_of
from solver.events.recording import Recording, Span
from solver.learning.detecting.excerpts import kept_near_marks
from solver.learning.detecting.marks import FEWEST_MARKS
from solver.learning.extension import extend
from solver.learning.fitting import fit
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import Scanner
from solver.timeline.stretches import Stretch

# A user may mark a burst too tightly for it to die away, so its mode is judged with this share of it added.
_MARGIN = 0.3
# With so few marks, events score lower than held-out marks suggest. But an unlikely one is not worth checking.
_HIGHEST_THRESHOLD, _LEAST_PROBABILITY = 0.3, 0.25
# Marks of several classes that are this long and do not die away may each be a part of a state.
_SECONDS_OF_A_STATE = 1
# What is left of a state beside a marked stretch is a marking error below this share of the shortest such stretch.
_SLIVER = 0.25
# An event is a marked one when this share of it is marked.
_MOST_MARKED = 0.3


@dataclass(frozen=True)
class Proposals:
    """The labels that are proposed for the unlabelled parts of a recording."""

    unit: str
    """That of the times: "seconds", or "samples" when no rate is known."""
    mode: Mode
    """Whether the events are short bursts, or states that last."""
    events: list[Stretch]
    """As in a scan, but only outside the stretches that were labelled."""
    warnings: list[str]
    """What looks wrong with the recording or its labels."""
    method: Method | None = None
    """How the events were found."""


def propose(recording: Recording, known: Dictionary | None, options: ScanOptions, limits: Limits) -> Proposals:
    """Learn the recording's labelled spans, beside the events of the dictionary that is `known`, and scan it."""
    spans = recording.marked_spans
    examples = [recording.cut_as_mark(span).replace(id=None) for span in spans]
    if known:
        dictionary = extend(known, examples, limits, [kept_near_marks(recording)]) if examples else known
    else:
        dictionary = _learned(recording, spans, examples, options, limits)
    scanner = Scanner(Classifier(dictionary, limits=limits), recording, options)
    scan = scanner.run()
    marked = sorted((scanner.time_at(span.start), scanner.time_at(span.stop)) for span in recording.spans or ())
    outside = _states_outside if scan.method == "states" else _bursts_outside
    events = outside(scan.events, marked)
    if dictionary.detector and not known and options.sensitivity <= USUAL_SENSITIVITY:
        events = [event for event in events if not _is_unlikely(event)]
    # Without a dictionary, a warning of another gain or a failed channel would hold the recording against itself.
    return Proposals(scan.unit, scan.mode, events, scan.warnings if known else [], scan.method)


def _is_unlikely(event: Stretch) -> bool:
    return event.probability is not None and event.probability < _LEAST_PROBABILITY


def _learned(
    recording: Recording, spans: list[Span], examples: list[Event], options: ScanOptions, limits: Limits
) -> Dictionary:
    background = options.background_label
    if all(example.label == background for example in examples):
        raise InvalidInputError("nothing is labelled yet; label a few stretches, and the rest can be proposed")
    mode = options.mode or mode_of([recording.cut(_widened(span, recording)) for span in spans], background)
    is_one_class, usual = len(classes_of(examples)) == 1, median(span.stop - span.start for span in spans)
    are_states = mode == "states" and not is_one_class and usual >= _SECONDS_OF_A_STATE * (recording.rate or 0)
    detects = len(spans) >= FEWEST_MARKS and not (are_states or options.mode)
    if is_one_class and mode == "states" and not detects:
        raise InvalidInputError(
            "states are told apart from one another, so label stretches of two classes or more; "
            f"or {FEWEST_MARKS} whole events"
        )
    recipe = Recipe(mode=mode, detector=detects).model_copy(update={"background_label": background})
    dictionary = fit(examples, recipe, limits, [kept_near_marks(recording)])
    if detector := dictionary.detector:
        decoder = detector.decoder.model_copy(update={"threshold": min(detector.decoder.threshold, _HIGHEST_THRESHOLD)})
        # From a few examples, the sparse model would call most of a lone class unknown.
        is_named_by_model = detector.is_named_by_model and not is_one_class
        return replace(dictionary, detector=replace(detector, decoder=decoder, is_named_by_model=is_named_by_model))
    return dictionary


def _widened(span: Span, recording: Recording) -> Span:
    return span._replace(stop=min(span.stop + round(_MARGIN * (span.stop - span.start)), recording.samples))


def _bursts_outside(events: list[Stretch], marked: list[Interval]) -> list[Stretch]:
    """Drop the events that have been marked. One that merely touches a mark is another."""
    shares = shares_within([Mark(event.start, event.end, None) for event in events], merged(marked))
    covers_a_mark = [any(event.start <= (start + end) / 2 < event.end for start, end in marked) for event in events]
    return [
        event
        for event, share, covers in zip(events, shares, covers_a_mark, strict=True)
        if share < _MOST_MARKED and not covers
    ]


def _states_outside(events: list[Stretch], marked: list[tuple[float, float]]) -> list[Stretch]:
    """Trim the marked times out of the states, which may go on before and after the part that was marked."""
    least = _SLIVER * min((end - start for start, end in marked), default=0)
    return [part for event in events for part in event.outside(marked) if part.end - part.start > least]
