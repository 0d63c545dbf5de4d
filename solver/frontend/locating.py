"""Finding the event in a longer recording, by its spectral maximum."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.common.arrays import Arrays, ratio
from solver.frontend.spectra import power

_FRAMES_A_SEGMENT, _HOPS_A_FRAME, _BLOCK_SAMPLES = 4, 4, 2**19


def strongest_response(signals: Arrays, lengths: dict[str, int]) -> float:
    """The time, in segments from the start, at which the short-time spectra peak highest.

    Each channel's peaks are divided by their mean, so that sensors with different units get an equal say.
    """
    curves = []
    for name, signal in signals.items():
        frame = min(lengths[name], max(8, lengths[name] // _FRAMES_A_SEGMENT))
        hop = max(1, frame // _HOPS_A_FRAME)
        frames, step = sliding_window_view(signal, frame)[::hop], max(1, _BLOCK_SAMPLES // frame)
        blocks = (frames[first : first + step].astype(np.float64) for first in range(0, len(frames), step))
        peaks = np.concatenate([power(block - block.mean(axis=1, keepdims=True)).max(axis=1) for block in blocks])
        curves.append(((np.arange(len(peaks)) * hop + frame / 2) / lengths[name], ratio(peaks, peaks.mean())))
    times = max((times for times, _ in curves), key=len)
    return float(times[np.argmax(sum(np.interp(times, *curve) for curve in curves))])
