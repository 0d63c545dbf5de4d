"""A pretrained encoder of sound: that of Whisper (Radford et al. 2022), run in NumPy at the length of each clip."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy import fft

from solver.common.arrays import Array, Arrays
from solver.common.cancellation import check_cancelled
from solver.common.errors import InvalidInputError, quote

RATE = 16_000

_WINDOW, _HOP = 400, 160
# The second convolution has a stride of two frames.
_SAMPLES_A_POSITION = 2 * _HOP
_POSITIONS = 1500
# It was trained on speech with silence around it. With 0.2 s on each side, it names 2% more spoken digits.
_SILENT_POSITIONS = 10
_HEAD_WIDTH = 64
_MOST_BANDS, _MOST_WIDTH, _MOST_LAYERS = 128, 1280, 32
_LARGEST_WEIGHT = 1e4
# Clips are brought to this root mean square, about that of the speech that it was trained on.
_LEVEL = 0.1
_POWER_FLOOR, _DECADES_KEPT = 1e-10, 8
_VARIANCE_FLOOR = 1e-5
# Slaney's mel scale is linear up to the knee, and above it takes 27 mels to a factor of 6.4.
_KNEE_HZ, _KNEE_MELS, _LOG_HZ_A_MEL = 1000, 15, math.log(6.4) / 27


@dataclass(frozen=True, eq=False)
class Encoder:
    """The weights of a Whisper encoder. Two are equal if their weights are."""

    name: str
    """The model that they came from, for people to read."""
    weights: Arrays = field(repr=False)
    """In half precision, under the names that `weight_shapes` gives."""

    @classmethod
    def checked(cls, name: str, weights: Arrays) -> "Encoder":
        """Make an encoder of weights from anywhere, or raise if they are not those of one."""
        width, bands, _ = first if len(first := np.shape(weights.get("conv1.weight", ()))) == 3 else (0, 0, 0)
        layers = sum(part.endswith(".fc1.weight") for part in weights)
        is_bounded = 0 < bands <= _MOST_BANDS and 0 < width <= _MOST_WIDTH and 0 < layers <= _MOST_LAYERS
        shapes = weight_shapes(bands, width, layers) if is_bounded and width % _HEAD_WIDTH == 0 else None
        if shapes != {part: array.shape for part, array in weights.items()}:
            raise InvalidInputError(f"the weights of {quote(name)} are not those of a Whisper encoder")
        if not all(array.dtype.kind == "f" and np.abs(array).max() <= _LARGEST_WEIGHT for array in weights.values()):
            raise InvalidInputError(f"a weight of {quote(name)} is out of range")
        return cls(name, {part: weights[part].astype(np.float16, copy=False) for part in shapes})

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of its weights."""
        digest = hashlib.sha256()
        for part in sorted(self.weights):
            digest.update(f"{part} {self.weights[part].shape}".encode())
            digest.update(np.ascontiguousarray(self.weights[part]).data)
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Encoder) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[type["Encoder"], tuple[str, Arrays]]:
        """Leave what it has cached out of a copy, such as one that is sent to a cluster."""
        return Encoder, (self.name, self.weights)

    @property
    def width(self) -> int:
        """D, the size of its state at each position."""
        return len(self.weights["conv1.bias"])

    @cached_property
    def layers(self) -> int:
        """How many transformer layers it has."""
        return sum(part.endswith(".fc1.weight") for part in self.weights)

    def embed(self, sound: Array) -> Array:
        """Summarise sound at 16 kHz by each layer's mean and spread over time: (L,) -> (layers, 2 D).

        Its loudness does not count. What is too long for the encoder is encoded in equal pieces.
        """
        levelled, margin = sound * (_LEVEL / (sound.std() or 1)), _SILENT_POSITIONS * _SAMPLES_A_POSITION
        pieces = np.array_split(levelled, math.ceil(len(sound) / (_POSITIONS * _SAMPLES_A_POSITION - 2 * margin)))
        states = []
        for piece in pieces:
            positions = math.ceil(len(piece) / _SAMPLES_A_POSITION)
            states.append(self.states(np.pad(piece, margin))[:, _SILENT_POSITIONS:][:, :positions])
        standard = _standardised(np.concatenate(states, axis=1))
        return np.concatenate([standard.mean(axis=1), standard.std(axis=1)], axis=1)

    def states(self, sound: Array) -> Array:
        """Compute the state after each layer, for up to 30 s of sound: (L,) -> (layers, L / 320, D)."""
        frames = log_mel(sound, bands=self.weights["conv1.weight"].shape[1])
        state = _gelu(self._convolved("conv2", _gelu(self._convolved("conv1", frames, stride=1)), stride=2))
        state += self._single["embed_positions.weight"][: len(state)]
        states = []
        for layer in (f"layers.{number}" for number in range(self.layers)):
            check_cancelled()
            state = state + self._attended(f"{layer}.self_attn", self._normed(f"{layer}.self_attn_layer_norm", state))
            hidden = _gelu(self._linear(f"{layer}.fc1", self._normed(f"{layer}.final_layer_norm", state)))
            state = state + self._linear(f"{layer}.fc2", hidden)
            states.append(state)
        return np.array(states)

    @cached_property
    def _single(self) -> Arrays:
        """The weights in single precision, which BLAS needs."""
        return {part: array.astype(np.float32) for part, array in self.weights.items()}

    def _linear(self, part: str, rows: Array) -> Array:
        weight = self._single[f"{part}.weight"]
        return np.asarray(rows @ weight.reshape(len(weight), -1).T + self._single.get(f"{part}.bias", 0))

    def _convolved(self, part: str, rows: Array, stride: int) -> Array:
        """Convolve over three neighbouring rows, with zeros beyond the ends."""
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(rows, [(1, 1), (0, 0)]), 3, axis=0)[::stride]
        return self._linear(part, windows.reshape(len(windows), -1))

    def _normed(self, part: str, rows: Array) -> Array:
        return np.asarray(_standardised(rows) * self._single[f"{part}.weight"] + self._single[f"{part}.bias"])

    def _attended(self, part: str, rows: Array) -> Array:
        """softmax(Q K' / sqrt(64)) V for each head, joined and projected."""
        queries, keys, values = (
            self._linear(f"{part}.{role}_proj", rows).reshape(len(rows), -1, _HEAD_WIDTH).swapaxes(0, 1)
            for role in "qkv"
        )
        logits = queries @ keys.swapaxes(1, 2) / math.sqrt(_HEAD_WIDTH)
        odds = np.exp(logits - logits.max(axis=2, keepdims=True))
        heads = odds @ values / odds.sum(axis=2, keepdims=True)
        return self._linear(f"{part}.out_proj", heads.swapaxes(0, 1).reshape(rows.shape))


def weight_shapes(bands: int, width: int, layers: int) -> dict[str, tuple[int, ...]]:
    """List the weights of an encoder of this size, by the names that Hugging Face's checkpoints use."""
    matrices: dict[str, tuple[int, ...]] = {"conv1": (width, bands, 3), "conv2": (width, width, 3)}
    for layer in (f"layers.{number}" for number in range(layers)):
        matrices |= {f"{layer}.self_attn.{role}_proj": (width, width) for role in ("q", "k", "v", "out")}
        matrices |= {f"{layer}.fc1": (4 * width, width), f"{layer}.fc2": (width, 4 * width)}
        matrices |= {f"{layer}.self_attn_layer_norm": (width,), f"{layer}.final_layer_norm": (width,)}
    weights = {f"{part}.weight": shape for part, shape in matrices.items()}
    biases = {f"{part}.bias": shape[:1] for part, shape in matrices.items() if not part.endswith("k_proj")}
    return weights | biases | {"embed_positions.weight": (_POSITIONS, width)}


def log_mel(sound: Array, bands: int) -> Array:
    """Compute the spectrogram that Whisper was trained on, with a frame every 10 ms: (L,) -> (L / 160, bands)."""
    padded = np.pad(sound, _WINDOW // 2, mode="reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[::_HOP][:-1]
    powers = np.abs(fft.rfft(frames * np.hanning(_WINDOW + 1)[:-1])) ** 2
    logs = np.log10(np.maximum(powers @ _mel_filters(bands).T, _POWER_FLOOR))
    return np.asarray(np.maximum(logs, logs.max() - _DECADES_KEPT) / 4 + 1, np.float32)


@cache
def _mel_filters(bands: int) -> Array:
    """(bands, 201) triangles of equal area, evenly spaced in mels."""
    mels = np.linspace(0, _KNEE_MELS + math.log(RATE / 2 / _KNEE_HZ) / _LOG_HZ_A_MEL, bands + 2)
    edges = _KNEE_HZ * np.where(mels < _KNEE_MELS, mels / _KNEE_MELS, np.exp(_LOG_HZ_A_MEL * (mels - _KNEE_MELS)))
    frequencies = fft.rfftfreq(_WINDOW, 1 / RATE)
    corners = np.lib.stride_tricks.sliding_window_view(edges, 3)
    return np.array([np.interp(frequencies, own, [0, 2 / (own[2] - own[0]), 0]) for own in corners])


def _standardised(states: Array) -> Array:
    """Bring each position's state (..., D) to zero mean and unit variance."""
    centred = states - states.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.sqrt(np.mean(centred**2, axis=-1, keepdims=True) + _VARIANCE_FLOOR))


def _gelu(values: Array) -> Array:
    """x Phi(x), in the usual form with tanh. It is off by under 0.001, and SciPy's erf takes ten times as long."""
    return np.asarray(values / 2 * (1 + np.tanh(math.sqrt(2 / math.pi) * values * (1 + 0.044715 * values * values))))
