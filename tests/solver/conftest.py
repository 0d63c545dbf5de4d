"""Classifiers of simulated bursts and of simulated states."""

import pytest

from solver import Classifier, fit
from tests.support.data import signal_events
from tests.support.scenes import knock_clips


@pytest.fixture(scope="module")
def knocks():
    return Classifier(fit(knock_clips()))


@pytest.fixture(scope="module")
def tones():
    return Classifier(fit(signal_events(8)))
