"""Figures from true and given labels."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from solver.confidence.accuracy import interval

Labels = Sequence[str | None]

_CALIBRATION_BINS = 10


def accuracy(true: Labels, given: Labels) -> float:
    """Compute the share of given labels that are the true ones."""
    return sum(one == other for one, other in zip(true, given, strict=True)) / len(true)


def report(true: Labels, given: Labels, classes: Sequence[str]) -> dict[str, Any]:
    """Compute the accuracy, each class's recall and precision, and the confusion matrix.

    The confusion matrix has a row per true label, a column per given one, and a last column for no label.
    """
    labels = list(dict.fromkeys([*classes, *map(str, true)]))
    pairs, events, answers = Counter(zip(true, given, strict=True)), Counter(true), Counter(given)
    right = accuracy(true, given)
    return {
        "events": len(true),
        "accuracy": right,
        "interval": interval(right, len(true)),
        "classes": {
            label: {
                "events": events[label],
                "recall": pairs[label, label] / events[label] if events[label] else None,
                "precision": pairs[label, label] / answers[label] if answers[label] else None,
            }
            for label in labels
        },
        "confusion": {
            "labels": labels,
            "counts": [[pairs[row, column] for column in (*labels, None)] for row in labels],
        },
    }


def calibration_error(confidences: Sequence[float], right: Sequence[bool]) -> float:
    """Compute the expected calibration error: the mean over ten bins of |accuracy - confidence|, by their events."""
    bins = np.minimum((np.array(confidences) * _CALIBRATION_BINS).astype(int), _CALIBRATION_BINS - 1)
    return float(np.abs(np.bincount(bins, np.array(right) - np.array(confidences))).sum() / len(right))
