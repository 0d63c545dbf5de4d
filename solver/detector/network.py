"""A network of one hidden layer, which scores each frame from its neighbours, and its training.

Its outputs are in lanes: one for each class, and with several classes a last one for any event. Each lane has two
independent probabilities, that an event goes on and that one starts, so that events may overlap or abut.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, logit

from solver.common.arrays import Array
from solver.common.cancellation import check_cancelled

GOES_ON, STARTS = range(2)

# A frame's context is the mean of the frames between each two of these offsets.
_CONTEXT_EDGES = np.array([-16, -8, -4, -2, -1, 0, 1, 2, 3, 5, 9])
BEFORE, AFTER = int(-_CONTEXT_EDGES[0]), int(_CONTEXT_EDGES[-1] - 1)
_OFFSETS = np.arange(-BEFORE, AFTER + 1)
PLACES = len(_CONTEXT_EDGES)
_LEVEL = -1
"""The place in a context of the frame's absolute features. All others are relative to the quiet level."""
_KINDS = [0] * (PLACES - 1) + [1]
_MIDDLE = _CONTEXT_EDGES.tolist().index(0)

_BATCH = 256
_LEARNING_RATE, _WARM_UP_STEPS = 2e-3, 20
_MOMENTUM, _SQUARE_MOMENTUM, _EPSILON = 0.9, 0.99, 1e-8
_OUTPUT_SCALE = 0.3
_PRIOR_RANGE = (1e-3, 0.99)
# Up to this share of the channels fail at once in training.
_MOST_FAILED = 0.6


class Training(NamedTuple):
    """The settings of a network's training. `benchmarks.detector` varies them."""

    hidden: int = 96
    epochs: int = 20
    fewest_steps: int = 150
    most_steps: int = 500
    dropout: float = 0.3
    noise: float = 0.7
    """The spread of the noise on each input."""
    colouring: float = 0.3
    """That of an offset to each band, which is the same in all of a context."""
    gain: float = 0.7
    """That of an offset to all log powers, in natural logarithms."""
    failures: float = 0.3
    """The share of the examples in which some channels fail."""
    without_level: float = 0.5
    """The share that lack the absolute features, so that the network works both with them and without."""
    balance: float = 0.35
    """Rare classes are drawn more often, until each has its even part of this share."""
    tempo: float = 1.5
    """Each batch is played up to this many times as fast, or as slowly."""
    mixtures: float = 0.2
    """Where marks overlap, the share of the examples that have another laid over them."""
    masking: float = 0.25
    """The share that sink towards the background, as they do in more noise or further away."""
    depth: float = 0.5
    """They lose up to this share of their highest band's rise above the quiet level."""
    seed: int = 0


class Examples(NamedTuple):
    """The frames that a network learns from, with room for the context at each end of a recording."""

    inputs: Array
    """(T, 2, K, F)"""
    targets: Array
    """(T, 2, lanes)"""
    unit_gain: Array
    """(2, K, F) what a gain of 1 in the log powers adds to the inputs."""
    quiet: Array
    """(K, F) the relative inputs of a frame at the quiet level."""


class Network(NamedTuple):
    """scores = sigmoid(relu(context W1 + b1) W2 + b2)."""

    hidden_weights: Array
    hidden_biases: Array
    output_weights: Array
    output_biases: Array

    def log_odds(self, contexts: Array, uses_level: bool) -> Array:
        """Give the log odds of frames' scores: (T, places, K, F) -> (T, 2, lanes)."""
        flat = contexts.reshape(len(contexts), -1)
        used = flat.shape[1] if uses_level else contexts[0, :_LEVEL].size
        hidden = np.maximum(flat[:, :used] @ self.hidden_weights[:used] + self.hidden_biases, 0)
        return np.asarray((hidden @ self.output_weights + self.output_biases).reshape(len(flat), 2, -1))


def contexts_of(inputs: Array, frames: Array | slice, tempo: float = 1) -> Array:
    """Give frames their contexts: (BEFORE + T + AFTER, 2, K, F) -> (frames, places, K, F). `frames` picks among T.

    With a `tempo`, they are what they would be if all went so many times as fast.
    """
    relative = inputs[:, 0].reshape(len(inputs), -1)
    neighbours = sliding_window_view(relative, len(_OFFSETS), axis=0).swapaxes(1, 2)[frames]
    contexts = np.empty((len(neighbours), PLACES, relative.shape[1]), np.float32)
    np.matmul(_pooling(tempo), neighbours, out=contexts[:, :_LEVEL])
    contexts = contexts.reshape(len(neighbours), PLACES, *inputs.shape[2:])
    contexts[:, _LEVEL] = inputs[BEFORE : len(inputs) - AFTER, 1][frames]
    return contexts


def _pooling(tempo: float) -> Array:
    """Weigh each neighbour by its share in each place of the context: (places - 1, BEFORE + 1 + AFTER)."""
    edges = tempo * (_CONTEXT_EDGES[:, None] - 0.5)
    starts, stops = np.clip(edges[:-1], -BEFORE - 0.5, AFTER - 0.5), np.clip(edges[1:], -BEFORE + 0.5, AFTER + 0.5)
    shared = np.maximum(np.minimum(stops, _OFFSETS + 0.5) - np.maximum(starts, _OFFSETS - 0.5), 0)
    return np.asarray(shared / shared.sum(axis=1, keepdims=True), np.float32)


def train(examples: Examples, is_used: Array, settings: Training, seed: int) -> Network:
    """Fit a network to the frames that are used (T,), by Adam on the cross-entropy of every output."""
    random = np.random.default_rng(seed)
    chances = _chances(examples.targets[:, GOES_ON], is_used, settings.balance)
    steps = int(np.clip(settings.epochs * is_used.sum() / _BATCH, settings.fewest_steps, settings.most_steps))
    batches = random.choice(len(chances), (steps, _BATCH), p=chances)
    targets = examples.targets.reshape(len(chances), -1)
    input_count = PLACES * examples.inputs[0, 0].size
    network = _initial(input_count, settings.hidden, targets[batches[:_WARM_UP_STEPS].ravel()].mean(axis=0), random)
    pauses = np.flatnonzero(is_used & ~targets.any(axis=1))
    optimiser = _Adam(network, steps)
    for inputs, wanted in _augmented(examples, batches, pauses, settings, random):
        check_cancelled()
        is_kept = random.random((_BATCH, settings.hidden), np.float32) > settings.dropout
        optimiser.step(gradient(network, inputs, wanted, is_kept / np.float32(1 - settings.dropout)))
    return network


def gradient(network: Network, inputs: Array, targets: Array, dropout_gains: Array) -> Network:
    """Differentiate the cross-entropy, summed over the outputs and averaged over a batch of inputs (B, places K F)."""
    hidden = inputs @ network.hidden_weights + network.hidden_biases
    gains = (hidden > 0) * dropout_gains
    hidden *= gains
    errors = (expit(hidden @ network.output_weights + network.output_biases) - targets) / len(inputs)
    hidden_errors = (errors @ network.output_weights.T) * gains
    return Network(inputs.T @ hidden_errors, hidden_errors.sum(axis=0), hidden.T @ errors, errors.sum(axis=0))


def _chances(goes_on: Array, is_used: Array, balance: float) -> Array:
    """Give each frame its chance (T,) of being drawn: even, but higher in a class that has less than its share."""
    marked = goes_on & is_used[:, None]
    frames = np.maximum(marked.sum(axis=0), 1)
    lacking = np.maximum(balance / marked.shape[1] - frames / is_used.sum(), 0)
    chances = is_used / is_used.sum() + marked @ (lacking / frames)
    return np.asarray(chances / chances.sum())


def _initial(inputs: int, hidden: int, priors: Array, random: np.random.Generator) -> Network:
    return Network(
        random.standard_normal((inputs, hidden), np.float32) / math.sqrt(inputs),
        np.zeros(hidden, np.float32),
        random.standard_normal((hidden, len(priors)), np.float32) * (_OUTPUT_SCALE / math.sqrt(hidden)),
        logit(np.clip(priors, *_PRIOR_RANGE)).astype(np.float32),
    )


def _augmented(
    examples: Examples, batches: Array, pauses: Array, settings: Training, random: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Yield each batch's contexts (B, places K F) and targets, changed as another day or sensor might change them."""
    channels, features = examples.inputs.shape[2:]
    unit_gain = examples.unit_gain[_KINDS]
    size = _BATCH * unit_gain.size
    # Drawing so much noise anew would take longer than all else.
    noise = settings.noise * random.standard_normal(2 * size, np.float32)
    for batch in batches:
        contexts = contexts_of(examples.inputs, batch - BEFORE, settings.tempo ** random.uniform(-1, 1))
        targets = examples.targets[batch]
        if mixed := round(settings.mixtures * _BATCH):
            # The logarithm of a sum of powers is close to the larger of their logarithms.
            np.maximum(contexts[-mixed:], contexts[:mixed], out=contexts[-mixed:])
            targets[-mixed:] |= targets[:mixed]
        if len(pauses) and (masked := round(settings.masking * _BATCH)):
            backgrounds = contexts_of(examples.inputs, random.choice(pauses, masked) - BEFORE)
            depths = settings.depth * random.random(masked, np.float32)
            _mask(contexts[_BATCH // 2 :][:masked], backgrounds, depths, examples)
        contexts += settings.gain * random.standard_normal((_BATCH, 1, 1, 1), np.float32) * unit_gain
        contexts += settings.colouring * random.standard_normal((_BATCH, 1, channels, features), np.float32)
        contexts += noise[random.integers(size) :][:size].reshape(contexts.shape)
        contexts[random.random(_BATCH) < settings.without_level, _LEVEL] = 0
        if channels > 1:
            _fail_channels(contexts[: round(settings.failures * _BATCH)], random)
        yield contexts.reshape(_BATCH, -1), targets.reshape(_BATCH, -1)


def _mask(contexts: Array, backgrounds: Array, depths: Array, examples: Examples) -> None:
    """Lower each context in place by a share of how far it rises, and lay it over a background."""
    unit_gain = examples.unit_gain[_KINDS]
    rises = (contexts[:, _MIDDLE] - examples.quiet) / np.where(unit_gain[0] > 0, unit_gain[0], np.inf)
    losses = depths * rises.max(axis=(1, 2))
    lowered = np.maximum(contexts - losses[:, None, None, None] * unit_gain, backgrounds)
    np.copyto(contexts, lowered, where=unit_gain > 0)


def _fail_channels(contexts: Array, random: np.random.Generator) -> None:
    """Fail some channels of each context in place, but never all.

    Most are left out, as the screen does. The others hold another moment's signal, as one that it overlooks might.
    """
    count, _, channels, _ = contexts.shape
    has_failed = random.random((count, channels)) < _MOST_FAILED * random.random((count, 1))
    has_failed[np.arange(count), random.integers(channels, size=count)] = False
    is_overlooked = has_failed & (np.arange(channels) == random.integers(channels, size=(count, 1)))
    by_channel = contexts.swapaxes(1, 2)
    elsewhere = by_channel[::-1][is_overlooked]
    by_channel[has_failed] = 0
    by_channel[is_overlooked] = elsewhere


class _Adam:
    """Kingma and Ba's method, with a rate that warms up and then falls as half a cosine. It works in place."""

    def __init__(self, network: Network, steps: int) -> None:
        self._network, self._steps, self._step = network, steps, 0
        self._means = [np.zeros_like(part) for part in network]
        self._squares = [np.zeros_like(part) for part in network]

    def step(self, gradients: Network) -> None:
        step = self._step = self._step + 1
        rate = _LEARNING_RATE * min(step / _WARM_UP_STEPS, 1) * (1 + math.cos(math.pi * step / self._steps)) / 2
        rate *= math.sqrt(1 - _SQUARE_MOMENTUM**step) / (1 - _MOMENTUM**step)
        for part, slope, mean, square in zip(self._network, gradients, self._means, self._squares, strict=True):
            mean += (1 - _MOMENTUM) * (slope - mean)
            square += (1 - _SQUARE_MOMENTUM) * (slope * slope - square)
            part -= rate * mean / (np.sqrt(square) + _EPSILON)
