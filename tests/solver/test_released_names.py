"""The attributes that programs written against a release may use."""

import pytest

from solver import Params

DICTIONARY = """
    atom_class atom_distance atom_event atom_norm atoms_identity calibration calibration_lapsed changes_left channels_of
    class_sizes class_starts classes events extractor features filler fingerprint fixed_recipe fusion health
    is_of_windows levels mode model parameters rates recipe sampled scale scalers scaling screen sensor_rows sensors
    shifted squared_norms tuned twins twins_in_views units usual_lengths usual_segments warnings width width_of widths
    with_atoms with_background
"""
CLASSIFIER = "answer cache check_method checkpoint classify dictionary limits queries set_up solve threads viewed"


def test_released_attributes_are_still_there(tones):
    assert [name for name in DICTIONARY.split() if not hasattr(tones.dictionary, name)] == []
    assert [name for name in CLASSIFIER.split() if not hasattr(tones, name)] == []
    with pytest.raises(AttributeError, match="atom_colour"):
        _ = tones.dictionary.atom_colour


def test_released_attributes_mean_what_they_did(tones):
    dictionary = tones.dictionary
    labels = [dictionary.events[index].label for index in dictionary.atom_event]
    assert labels == [dictionary.classes[index] for index in dictionary.atom_class]
    on_views = dictionary.scale(2, dictionary.features, dictionary.fusion)
    assert on_views.columns == 2 * len(dictionary.fusion.weights)
    assert dictionary.scale(2, dictionary.features, None).columns == 2 * len(dictionary.sensors)
    (answer,) = tones.classify(dictionary.events[:1])
    assert dictionary.parameters(dictionary.model, Params()) == answer.params
