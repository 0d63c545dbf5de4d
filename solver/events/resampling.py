"""Bringing a signal to another sample rate."""

import numpy as np
from scipy import fft

from solver.common.arrays import Array

SAME_RATE = 1e-3
MOST_UPSAMPLING = 64


def resample(signal: Array, ratio: float) -> Array:
    """round(len(signal) * ratio) samples, by cutting or padding the cosine transform.

    Unlike a polyphase filter, this leaves the bands next to the Nyquist frequency as loud as they were, which spectral
    features need. Unlike the Fourier transform, it does not wrap the end of the signal around to its start.
    """
    spectrum = fft.dct(signal.astype(np.float64), norm="forward")
    return np.asarray(fft.idct(spectrum, n=max(1, round(len(signal) * ratio)), norm="forward"))
