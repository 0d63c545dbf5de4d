"""Proposing labels for the rest of a long recording, from the few stretches that are labelled in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.classify.classifier import Classifier
from solver.common.errors import InvalidInputError
from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.events.labels import classes_of
from solver.events.modes import Mode, mode_of
from solver.events.recording import Recording, Span
from solver.learning.extension import extend
from solver.learning.fitting import fit
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import Scanner
from solver.timeline.stretches import Stretch

# A user may mark a burst too tightly for it to die away, so its mode is judged with this share of it added.
_MARGIN = 0.3
# A dictionary needs two classes. Beside a lone one, the quietest stretches stand in. No user's label is empty.
_QUIET, _QUIET_STRETCHES = "", 6
_MOST_STRETCHES_TRIED = 2000
# What is left of a state beside a marked stretch is a marking error below this share of the shortest such stretch.
_SLIVER = 0.25


@dataclass(frozen=True)
class Proposals:
    """The labels that are proposed for the unlabelled parts of a recording."""

    unit: str
    mode: Mode
    events: list[Stretch]
    """As in a scan, but only outside the stretches that were labelled."""
    warnings: list[str]


def propose(recording: Recording, known: Dictionary | None, options: ScanOptions, limits: Limits) -> Proposals:
    """Learn the recording's labelled spans, beside the events of the dictionary that is `known`, and scan it."""
    dictionary = _learned(recording, known, options, limits)
    scanner = Scanner(Classifier(dictionary, limits=limits), recording, options)
    scan = scanner.run()
    marked = sorted((scanner.time_at(span.start), scanner.time_at(span.stop)) for span in recording.spans or ())
    outside = _bursts_outside if scan.mode == "bursts" else _states_outside
    # Without a dictionary, a warning of another gain or a failed channel would hold the recording against itself.
    return Proposals(scan.unit, scan.mode, outside(scan.events, marked), scan.warnings if known else [])


def _learned(recording: Recording, known: Dictionary | None, options: ScanOptions, limits: Limits) -> Dictionary:
    spans = [span for span in recording.spans or () if not span.is_ignored]
    examples = [recording.cut(span).replace(id=None) for span in spans]
    if known:
        return extend(known, examples, limits) if examples else known
    background = options.background_label
    if all(example.label == background for example in examples):
        raise InvalidInputError("nothing is labelled yet; label a few stretches, and the rest can be proposed")
    mode = options.mode or mode_of([recording.cut(_widened(span, recording)) for span in spans], background)
    if len(classes_of(examples)) == 1:
        if mode == "states":
            raise InvalidInputError("states are told apart from one another, so label stretches of two classes or more")
        examples, background = [*examples, *_quietest(recording, spans)], _QUIET
    return fit(examples, Recipe(mode=mode).model_copy(update={"background_label": background}), limits)


def _widened(span: Span, recording: Recording) -> Span:
    return span._replace(stop=min(span.stop + round(_MARGIN * (span.stop - span.start)), recording.samples))


def _quietest(recording: Recording, spans: Sequence[Span]) -> list[Event]:
    length = int(np.median([span.stop - span.start for span in spans]))
    step = max(length, recording.samples // _MOST_STRETCHES_TRIED)
    stretches = [
        recording.cut(Span(start, start + length, None)) for start in range(0, recording.samples - length + 1, step)
    ]
    powers = np.array([[signal.var() for signal in stretch.channels.values()] for stretch in stretches])
    # By rank, since the channels' units differ.
    loudness = powers.argsort(axis=0).argsort(axis=0).sum(axis=1)
    return [stretches[index].replace(label=_QUIET, id=None) for index in np.argsort(loudness)[:_QUIET_STRETCHES]]


def _bursts_outside(events: list[Stretch], marked: list[tuple[float, float]]) -> list[Stretch]:
    return [event for event in events if not any(start < event.end and event.start < end for start, end in marked)]


def _states_outside(events: list[Stretch], marked: list[tuple[float, float]]) -> list[Stretch]:
    """Trim the marked times out of the states, which may go on before and after the part that was marked."""
    least = _SLIVER * min((end - start for start, end in marked), default=0)
    return [part for event in events for part in event.outside(marked) if part.end - part.start > least]
