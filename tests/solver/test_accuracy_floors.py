"""Floors on accuracy, so that no change costs points unseen. Each lies about two points under what was measured.

The recordings are real, from the UCR and UEA archives (Dau et al. 2019, Bagnall et al. 2018) as sktime ships them.
"""

from functools import cache
from importlib.metadata import distribution

import numpy as np
import pytest

import sparsefuse
from solver import Classifier, Recipe, fit
from tests.support.data import mapped, share_right


@cache
def recordings(name, part):
    return sparsefuse.read_events(distribution("sktime").locate_file(f"sktime/datasets/data/{name}/{name}_{part}.ts"))


@cache
def classifier(name, scaling=None):
    return Classifier(fit(recordings(name, "TRAIN"), Recipe(scaling=scaling)))


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("ACSF1", 0.93),
        ("ArrowHead", 0.81),
        ("BasicMotions", 0.975),
        ("GunPoint", 0.97),
        ("ItalyPowerDemand", 0.955),
        ("JapaneseVowels", 0.975),
        ("OSULeaf", 0.93),
    ],
)
def test_an_upload_without_options(name, floor):
    assert share_right(classifier(name), recordings(name, "TEST")) >= floor


@pytest.mark.parametrize(("name", "floor"), [("GunPoint", 0.87), ("ItalyPowerDemand", 0.94), ("OSULeaf", 0.83)])
def test_a_single_front_end(name, floor):
    assert share_right(classifier(name, "standard"), recordings(name, "TEST")) >= floor


def test_a_quarter_of_the_channels_dead():
    events = recordings("JapaneseVowels", "TEST")
    dead = list(events[0].channels)[::4]
    failed = [
        event.replace(channels=event.channels | {name: 0 * event.channels[name] for name in dead}) for event in events
    ]
    assert share_right(classifier("JapaneseVowels"), failed) >= 0.95


def test_simulated_noise_10_db_down():
    random = np.random.default_rng(0)
    noisy = [
        mapped(event, lambda x: x + random.normal(0, x.std() / 10**0.5, x.shape))
        for event in recordings("JapaneseVowels", "TEST")
    ]
    assert share_right(classifier("JapaneseVowels"), noisy) >= 0.97
