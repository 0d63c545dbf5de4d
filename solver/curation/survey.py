"""Surveying a dictionary's events: a map on which like events lie close, duplicates, and suspect labels."""

from typing import Any

import numpy as np

from solver.common.arrays import Arrays
from solver.curation.event_map import event_map
from solver.curation.suspicion import NO_CLASS, suspicions
from solver.dictionary.dictionary import Dictionary
from solver.events.duplicates import duplicates

SURVEY_FORMAT = 2
"""Raise this when a survey comes to mean something else, so that cached ones are never found again."""
_MOST_MAPPED = 1500


def survey(dictionary: Dictionary) -> Arrays:
    """Compute the map, the duplicates and the suspicions of a dictionary's events, as arrays that can be cached."""
    mapped = np.sort(np.random.default_rng(0).permutation(np.unique(dictionary.atoms.events))[:_MOST_MAPPED])
    return {
        "mapped": mapped,
        "positions": event_map(dictionary, mapped),
        "duplicates": np.array(list(duplicates(dictionary.events).items()), int),
        **suspicions(dictionary)._asdict(),
    }


def findings(dictionary: Dictionary, surveyed: Arrays) -> list[dict[str, Any]]:
    """Turn the arrays of a `survey` into one record per event."""
    positions = dict(zip(surveyed["mapped"].tolist(), surveyed["positions"].tolist(), strict=True))
    originals = dict(surveyed["duplicates"].tolist())
    verdicts = zip(surveyed["suspicion"].tolist(), surveyed["held_out_class"].tolist(), strict=True)
    return [
        {
            "position": positions.get(index),
            "suspicion": suspicion,
            "held_out_label": None if held_out == NO_CLASS else dictionary.classes[held_out],
            "duplicate_of": originals.get(index),
        }
        for index, (suspicion, held_out) in enumerate(verdicts)
    ]
