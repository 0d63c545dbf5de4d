"""A dictionary described in plain values."""

from collections import Counter
from typing import Any

from solver.dictionary import Dictionary
from solver.events import common_rate


def summarise(dictionary: Dictionary) -> dict[str, Any]:
    extractor = dictionary.extractor
    return {
        "classes": dictionary.classes,
        "class_counts": dict(Counter(event.label for event in dictionary.events)),
        "sensors": list(dictionary.sensors),
        "channels": {sensor: list(group) for sensor, group in dictionary.sensors.items()},
        "events": len(dictionary.events),
        "atoms": len(dictionary.atom_event),
        "features": extractor.features.model_dump(mode="json", exclude_none=True) if extractor else None,
        "feature_lengths": {s: sum(dictionary.widths[c] for c in group) for s, group in dictionary.sensors.items()},
        "segment_lengths": extractor.lengths if extractor else None,
        "scaling": dictionary.scaling,
        "sample_rate": common_rate(dictionary.rates, dictionary.features),
        "defaults": {
            "model": dictionary.model,
            "params": dictionary.recipe.defaults.params.model_dump(mode="json", exclude_none=True),
        },
        "calibrated": dictionary.calibration is not None,
        "warnings": dictionary.warnings,
    }
