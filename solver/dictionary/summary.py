"""A dictionary described in plain values."""

from collections import Counter
from typing import Any

from solver.dictionary.dictionary import Dictionary
from solver.events.event import common_rate


def summarise(dictionary: Dictionary) -> dict[str, Any]:
    """Describe a dictionary in values that can be written as JSON."""
    extractor, fusion, calibration = dictionary.extractor, dictionary.fusion, dictionary.calibration
    front_end = extractor and (fusion.options if fusion else extractor.features)
    expected = calibration.expected_accuracy if calibration else None
    false_alarms = calibration.expected_false_alarms if calibration else None
    widths, encoder = dictionary.widths, dictionary.recipe.encoder
    feature_lengths = {sensor: sum(widths[name] for name in group) for sensor, group in dictionary.sensors.items()}
    return {
        "classes": dictionary.classes,
        "class_counts": dict(Counter(event.label for event in dictionary.events)),
        "sensors": list(dictionary.sensors),
        "channels": {sensor: list(group) for sensor, group in dictionary.sensors.items()},
        "events": len(dictionary.events),
        "atoms": len(dictionary.atoms),
        "features": front_end and front_end.model_dump(mode="json", exclude_none=True),
        "views": fusion and fusion.blended.weights,
        "axes": [list(triple) for triple in fusion.turn_test.triples] if fusion and fusion.turn_test else None,
        "encoder": encoder and {"name": encoder.name, "digest": encoder.digest},
        "channel_weights": fusion and dict(zip(widths, fusion.blended.channel_weights.tolist(), strict=True)),
        "feature_lengths": feature_lengths,
        "segment_lengths": extractor.lengths if extractor else None,
        "mode": dictionary.mode if extractor else None,
        "background_label": dictionary.recipe.background_label,
        "normal_label": dictionary.normal_label,
        "scaling": dictionary.atoms.scaling,
        "sample_rate": common_rate(dictionary.rates, dictionary.features),
        "units": dictionary.units,
        "defaults": {
            "model": dictionary.model,
            "params": dictionary.recipe.defaults.params.model_dump(mode="json", exclude_none=True),
        },
        "calibrated": calibration is not None,
        "expected_accuracy": expected and expected.model_dump(),
        "expected_false_alarms": false_alarms and false_alarms.model_dump(),
        "expected_detection": dictionary.expected_detection and dictionary.expected_detection.model_dump(),
        "relearn": None,
        "warnings": dictionary.warnings,
    }
