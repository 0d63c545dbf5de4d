"""Taking interference out of the waveform.

A source reaches each channel through a delay and a gain of its own. So at each frequency of a short-time Fourier
transform it is of rank one across the channels, wherever it is. Both filters find it there, in the recording itself,
and give each channel its own image of the event. Spectra are (F, K, T): frequencies, channels and frames.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import correlate1d, uniform_filter

from solver.common.arrays import Array, Arrays, ratio
from solver.common.cancellation import check_cancelled
from solver.frontend.channel_groups import ChannelGroups

Filter = Literal["none", "wiener", "subspace"]

# `python -m benchmarks.denoising` measures the filters, and what other values of these would do.
_FRAMES_A_SEGMENT = 14
_QUIET_SHARE = 0.5
_POOLED_FREQUENCIES = 5
_SHRINKING_POWER = 0.75

_SHORTEST_FRAME, _LONGEST_FRAME = 4, 512
# The Wiener gain follows the power over this many neighbouring frequencies and frames.
_SMOOTHED_CELLS = 3
# As a share of the mean power. It keeps the covariance of a noise of rank one invertible.
_DIAGONAL_LOADING = 1e-6
# A longer recording is filtered in pieces, since the source may move.
_SEGMENTS_A_PIECE = 4
# By chance alone, a short channel has up to 0.4 of its power in common with another.
_MOSTLY = 0.5


class Denoised(NamedTuple):
    """A recording without its interference."""

    signals: Arrays
    removed_share: float
    """The power that was taken out, over that of the recording."""


@dataclass(frozen=True)
class Denoiser:
    """Filters the interference out of recordings."""

    groups: ChannelGroups
    filter: Filter

    def denoised(self, signals: Arrays, snr_db: float = -math.inf, background: Arrays | None = None) -> Denoised:
        """Filter each group of channels. `background` is what they recorded just before, if that is known.

        No more power is taken out than the noise has at `snr_db`, which spares an event that is nearly clean.
        """
        groups = [] if self.filter == "none" else list(self.groups.of(signals))
        if not groups:
            return Denoised(signals, 0.0)
        before = {group.names: group.rows for group in self.groups.of(background or {})}
        found = [self._interference(own.rows, before.get(own.names, own.rows[:, :0]), own.segment) for own in groups]
        found_share = sum(np.vdot(rows, rows) for rows in found) / sum(np.vdot(own.rows, own.rows) for own in groups)
        removed_share = float(min(found_share, noise_share(snr_db)))
        gain = math.sqrt(removed_share / found_share) if found_share else 0

        cleaned = dict(signals)
        for group, rows in zip(groups, found, strict=True):
            for name, row in zip(group.names, gain * rows * self.groups.levels[group.indices, None], strict=True):
                cleaned[name] = signals[name].astype(np.float64)
                cleaned[name][group.start : group.start + len(row)] -= row
        return Denoised(cleaned, removed_share)

    def sharing_channels(self, signals: Arrays) -> set[str]:
        """Name the channels that have most of their power in common with another."""
        names: set[str] = set()
        for group in self.groups.of(signals):
            shares = _shared_power(_spectra(group.rows, frame_length(group.segment)))
            names.update(name for name, share in zip(group.names, shares, strict=True) if share > _MOSTLY)
        return names

    def _interference(self, rows: Array, before: Array, segment: int) -> Array:
        """Estimate the interference (K, L) in `rows`. The samples `before` them only help to find it."""
        frame, joined = frame_length(segment), np.concatenate([before, rows], axis=1)
        kept = []
        for piece in np.array_split(joined, math.ceil(joined.shape[1] / segment / _SEGMENTS_A_PIECE), axis=1):
            check_cancelled()
            filtered = FILTERS[self.filter](_spectra(piece, frame))
            kept.append(_samples(filtered, frame)[:, : piece.shape[1]])
        return np.asarray(rows - np.concatenate(kept, axis=1)[:, before.shape[1] :])


def noise_share(snr_db: float) -> float:
    """Give the share of a recording's power that is noise."""
    return 1 / (1 + 10 ** (snr_db / 10))


def frame_length(segment: int) -> int:
    """Choose the samples in a frame: a power of two, about a fourteenth of a segment."""
    frame: int = 2 ** max(0, round(math.log2(segment / _FRAMES_A_SEGMENT)))
    return min(max(frame, _SHORTEST_FRAME), _LONGEST_FRAME)


def wiener(spectra: Array) -> Array:
    """Apply a multichannel Wiener filter, for events with quiet moments, in which the noise is heard alone.

    With C C' the covariance of the quiet frames, and V diag(e) V' that of C^-1 X in the others:
        U = V' C^-1 X,   r = max(smoothed |U|^2 - 1, 0) max(1 - 1/e, 0),   result = C V (U r / (1 + r))
    """
    # Once the strongest source is whitened, a faint event stands out beside it.
    loudness = _power(_whitened(spectra, spectra)[1]).sum(axis=(0, 1))
    border = np.quantile(loudness, _QUIET_SHARE)
    colouring, whitened = _whitened(spectra, spectra[..., loudness <= border])
    strengths, directions = np.linalg.eigh(_covariances(whitened[..., loudness >= border]))
    turned = _adjoint(directions) @ whitened
    excess = np.maximum(uniform_filter(_power(turned), _SMOOTHED_CELLS, axes=(0, 2)) - 1, 0)
    over_noise = excess * (1 - 1 / np.maximum(strengths, 1))[..., None]
    return np.asarray(colouring @ directions @ (turned * (over_noise / (1 + over_noise))))


def subspace(spectra: Array) -> Array:
    """Shrink the strongest direction across the channels, for events that last, and differ from channel to channel.

    With u the first eigenvector of the covariance, and e1 >= e2 its first eigenvalues:
        result = X - (1 - (e2 / e1)^0.75) u u' X
    """
    if spectra.shape[1] < 2:
        return spectra
    strengths, directions = np.linalg.eigh(_covariances(spectra))
    kept_share = ratio(np.maximum(strengths[:, -2], 0), strengths[:, -1]) ** _SHRINKING_POWER
    strongest = directions[..., -1:]
    return np.asarray(spectra - (1 - kept_share)[:, None, None] * strongest @ (_adjoint(strongest) @ spectra))


FILTERS: dict[Filter, Callable[[Array], Array]] = {"wiener": wiener, "subspace": subspace}


def _shared_power(spectra: Array) -> Array:
    """Compute the largest share (K,) of each channel's power that a filter on one other channel can predict."""
    covariances = _covariances(spectra)
    powers = covariances.diagonal(axis1=1, axis2=2).real
    predicted = ratio(_power(covariances), powers[:, None]).sum(axis=0)
    np.fill_diagonal(predicted, 0)
    return ratio(predicted.max(axis=1), powers.sum(axis=0))


def _whitened(spectra: Array, noise: Array) -> tuple[Array, Array]:
    """Give C (F, K, K) and C^-1 X, where C C' is the covariance of the frames of `noise`."""
    loading = _DIAGONAL_LOADING * (_power(spectra).mean() or 1.0) * np.eye(spectra.shape[1])
    colouring = np.linalg.cholesky(_covariances(noise) + loading)
    return colouring, np.linalg.inv(colouring) @ spectra


def _covariances(spectra: Array) -> Array:
    """Compute the channels' covariance (F, K, K) over all frames and a few neighbouring frequencies."""
    pooled = min(_POOLED_FREQUENCIES, (len(spectra) // 3) | 1)
    means = np.full(pooled, 1 / pooled / spectra.shape[2])
    # A running sum would leave the rounding of a loud band in the faint ones after it.
    return np.asarray(correlate1d(spectra @ _adjoint(spectra), means, axis=0))


def _power(spectra: Array) -> Array:
    return np.asarray(spectra.real**2 + spectra.imag**2)


def _adjoint(matrices: Array) -> Array:
    return np.asarray(matrices.conj().swapaxes(1, 2))


def _spectra(rows: Array, frame: int) -> Array:
    """Transform half-overlapping frames: (K, L) -> (F, K, T)."""
    hop = frame // 2
    padded = np.pad(rows, ((0, 0), (hop, hop + -rows.shape[1] % hop)), "reflect")
    frames = sliding_window_view(padded, frame, axis=1)[:, ::hop]
    return np.ascontiguousarray(fft.rfft(frames * _sine_window(frame)).transpose(2, 0, 1))


def _samples(spectra: Array, frame: int) -> Array:
    """Undo `_spectra` by overlap-add. The result may be up to half a frame longer than the signal was."""
    frames, hop = fft.irfft(spectra.transpose(1, 2, 0), frame) * _sine_window(frame), frame // 2
    return np.asarray((frames[:, 1:, :hop] + frames[:, :-1, hop:]).reshape(len(frames), -1))


def _sine_window(frame: int) -> Array:
    """Give the window whose squares sum to 1 where frames overlap by half."""
    return np.asarray(np.sin(np.pi * (np.arange(frame) + 0.5) / frame))
