"""Scalings: a shift and a spread fitted per channel, then a rule that joins channels into a sensor."""

from typing import Literal

import numpy as np

from solver.common.arrays import Array, Arrays, unit_rows

Scaling = Literal["none", "unit", "centered", "standard"]


def fit_scaling(scaling: Scaling, features: Array) -> Arrays:
    """Fit the shift and spread (N,) that give a channel's atoms (P, N) zero mean and a mean squared norm of 1."""
    width = features.shape[1]
    if not is_centred(scaling):
        return {"shift": np.zeros(width), "spread": np.ones(width)}
    variances = features.var(axis=0)
    # Variation at the level of rounding is no variation, and must not be blown up.
    if variances.sum() <= 1e-24 * np.mean(features**2) * width:
        variances = np.full(width, np.mean(features**2) or 1.0)
    if scaling == "standard":
        variances = np.maximum(variances, 1e-4 * np.median(variances[variances > 0]))
    else:
        variances = np.full(width, variances.mean())
    return {"shift": features.mean(axis=0), "spread": np.sqrt(variances * width)}


def is_centred(scaling: Scaling) -> bool:
    """Whether this scaling subtracts the mean."""
    return scaling in ("centered", "standard")


def sensor_width(scaling: Scaling, widths: list[int]) -> int:
    """Count the features that `join` makes of channels of these widths."""
    return sum(widths) + is_centred(scaling)


def join(scaling: Scaling, channels: list[Array]) -> Array:
    """Join the shifted features of a sensor's channels into its rows (..., N).

    A centred x becomes (x, 1) / ||(x, 1)||. That has the unit length which the linear models need, yet unlike
    x / ||x|| it still tells loud from quiet, which the kernel models need.
    """
    rows = np.concatenate(channels, axis=-1)
    if scaling == "none":
        return rows
    if is_centred(scaling):
        rows = np.concatenate([rows, np.full((*rows.shape[:-1], 1), np.sqrt(len(channels)))], axis=-1)
    return unit_rows(rows)
