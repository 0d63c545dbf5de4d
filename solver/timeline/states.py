"""Tracking states: overlapping windows, whose answers are smoothed by the Viterbi algorithm."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.special import logit, softmax

from solver.classify.answers import Answer
from solver.common.arrays import Array
from solver.confidence.calibration import Status
from solver.detection.silence import Silence
from solver.detection.source import Source
from solver.dictionary.dictionary import Dictionary
from solver.events.buffer import Clip, SampleBuffer
from solver.events.labels import class_indices
from solver.events.modes import Mode, sample_count
from solver.timeline.stretches import Stretch

# In log odds, for windows that overlap by half.
_PRICE_OF_A_CHANGE = 3.0
# A class's odds are its residual to minus this power, times its share of the training time to that one.
_SHARPNESS, _PRIOR_POWER = 6.0, 0.5
_LEAST_CHANCE, _LEAST_RESIDUAL = 1e-3, 1e-12
# Without views, residuals may differ by little, so the winner gets at least this chance.
_LEAST_WINNING_CHANCE = 0.9
_LEAD_IN_WINDOWS = 8
# Rounding must not take a step from the lag.
_SLACK = 1e-6


class StateSegmenter:
    """A `Segmenter` for things that last. The smoother's states are the classes, then silence, then no evidence."""

    mode: Mode = "states"
    is_in_burst = False

    def __init__(self, source: Source, buffer: SampleBuffer, background_label: str | None, overlap: float) -> None:
        dictionary = source.dictionary
        self.width = source.window
        self.hop = max(self.width * (1 - overlap), 1)
        self.buffer, self._silence = buffer, Silence.of(source)
        self._classes, self._background_label = dictionary.classes, background_label
        self._log_priors, self._has_views = _log_priors(dictionary), dictionary.fusion is not None

        self._lag = int(self.width / self.hop + _SLACK) - 1
        # The more the windows overlap, the more often each sample is counted.
        price = _PRICE_OF_A_CHANGE * self.width / self.hop / 2
        self._smoother = Smoother(len(self._classes) + 2, price, self._lag)
        self._pending: deque[tuple[int, Answer | None]] = deque()
        self._first = self._next = math.ceil(buffer.start / self.hop)
        self._settled_to = buffer.start

    @property
    def delay(self) -> int:
        """The ticks from a change of state until the smoother decides it."""
        return math.ceil((self.width + self.hop) / 2 + self._lag * self.hop)

    @property
    def patience(self) -> int:
        """More windows than can hold one moment, such as that of a change."""
        return self._lag + 2

    def windows_in(self, ticks: int) -> float:
        """Count the windows in a recording of that length."""
        return ticks / self.hop

    def lead_in(self, tick: int) -> int:
        """Go back from `tick` by a few windows, for the smoother to settle."""
        return max(0, tick - _LEAD_IN_WINDOWS * self.width)

    def clips(self) -> Iterator[Clip]:
        """Yield a clip for each complete window. Each stands for the time nearest to its middle."""
        buffer = self.buffer
        while (start := round(self._next * self.hop)) + self.width <= buffer.end:
            self._next += 1
            yield self._silence.clip(
                buffer.cut(start, start + self.width), start + math.ceil((self.width + self.hop) / 2)
            )
        if buffer.is_complete and self._next == self._first and buffer.end > buffer.start:
            self._next += 1
            yield self._silence.clip(buffer.cut(buffer.start, buffer.end), buffer.end)
        buffer.forget_before(start if self._next > self._first else buffer.start)

    def settled(self, clip: Clip, answer: Answer | None) -> list[Stretch]:
        """Pass a window's answer to the smoother, and return the stretch that this decides, if any."""
        if answer and clip.is_faint and answer.status == "unknown":
            answer = None
        self._pending.append((clip.end, answer))
        return list(map(self._stretch, self._smoother.step(np.log(self._chances(answer) + _LEAST_CHANCE))))

    def unsettled(self) -> list[Stretch]:
        """Give the undecided windows their likeliest states."""
        return list(map(self._stretch, self._smoother.undecided()))

    def _chances(self, answer: Answer | None) -> Array:
        """Turn an answer into the smoother's probabilities (C + 2,).

        They are not the answer's own: where those are doubtful, a change could never pay its price.
        """
        count = len(self._classes)
        if answer is None or answer.label is None:
            return np.asarray(np.arange(count + 2) == (count if answer is None else count + 1), float)
        logs = -_SHARPNESS * np.log(np.array(list(answer.residuals.values())) + _LEAST_RESIDUAL)
        if not self._has_views and count > 1:
            is_winner = logs == logs.max()
            logs -= ~is_winner * max(0.0, logit(_LEAST_WINNING_CHANCE) - (logs.max() - logs[~is_winner].max()))
        return np.append(softmax(logs + self._log_priors), [0, 0])

    def _stretch(self, state: int) -> Stretch:
        end, answer = self._pending.popleft()
        start, self._settled_to = self._settled_to, end
        if state > len(self._classes):
            return Stretch(start, end, None, "no_evidence", 1)
        if state == len(self._classes) or self._classes[state] == self._background_label:
            return Stretch(start, end, windows=1)
        label = self._classes[state]
        if answer is None:
            return Stretch(start, end, label, "ok", 1)
        probability = answer.probabilities[label] if answer.probabilities else None
        status: Status = "unknown" if answer.status == "unknown" else "ok"
        return Stretch(start, end, label, status, 1, probability, deviation=answer.deviation)


def _log_priors(dictionary: Dictionary) -> Array:
    """Estimate the classes' log priors (C,). Only spans say how common a class is: clips were picked."""
    events = dictionary.events
    if not all(event.is_span for event in events):
        return np.zeros(len(dictionary.classes))
    times = np.bincount(class_indices(events), [sample_count(event.channels) for event in events])
    return np.asarray(_PRIOR_POWER * np.log(times))


class Smoother:
    """Fixed-lag Viterbi decoding, in which every change of state has the same price.

    score_t(s) = log p_t(s) + max(score_{t-1}(s), max_r score_{t-1}(r) - price)
    """

    def __init__(self, states: int, price: float, lag: int) -> None:
        self._price, self._lag = price, lag
        self._scores = np.zeros(states)
        self._origins: deque[Array] = deque()
        """For each undecided step, the state that each state is best reached from."""

    def step(self, logs: Array) -> list[int]:
        """Take one step's log probabilities (states,). Returns the state of the step that is now decided, if any."""
        changed = self._scores.max() - self._price
        self._origins.append(np.where(self._scores >= changed, np.arange(len(logs)), self._scores.argmax()))
        self._scores = np.maximum(self._scores, changed) + logs
        self._scores -= self._scores.max()
        if len(self._origins) <= self._lag:
            return []
        oldest = self.undecided()[0]
        self._origins.popleft()
        return [oldest]

    def undecided(self) -> list[int]:
        """Trace back the likeliest states of the steps that `step` has not returned yet, oldest first."""
        path, state = [], int(self._scores.argmax())
        for origins in reversed(self._origins):
            path.append(state)
            state = int(origins[state])
        return path[::-1]
