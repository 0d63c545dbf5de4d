"""Simulated gestures on a device with an accelerometer and a gyroscope."""

import numpy as np
from scipy.spatial.transform import Rotation

from solver import Event

ACCELERATION, ROTATION = ("acc_x", "acc_y", "acc_z"), ("gyro_x", "gyro_y", "gyro_z")
AXES = (*ACCELERATION, *ROTATION)
GESTURES, SWIPES = ("lift", "shake", "twist"), ("left", "right")
_TIME = np.linspace(0, 1, 48)


def gesture(label, random):
    """(6, 48) in g and rad/s, with gravity near z. Left and right differ in nothing but their direction."""
    stroke = random.uniform(0.5, 0.8) * np.hanning(len(_TIME)) * np.sin(2 * np.pi * (_TIME + random.normal(0, 0.02)))
    tremor = 0.4 * np.sin(2 * np.pi * (6 * _TIME + random.random()))
    motions = {
        "lift": {2: stroke, 3: stroke},
        "shake": {0: tremor, 4: 2 * tremor},
        "twist": {1: 0.3 * stroke, 5: 3 * stroke},
        "left": {0: stroke, 4: stroke},
        "right": {0: -stroke, 4: -stroke},
    }
    signals = random.normal(0, 0.03, (6, len(_TIME)))
    signals[2] += 1
    for axis, motion in motions[label].items():
        signals[axis] += motion
    return rotated(signals, Rotation.from_rotvec(random.normal(0, 0.05, 3)))


def rotated(signals, rotation):
    return np.vstack(rotation.as_matrix() @ np.reshape(signals, (-1, 3, np.shape(signals)[-1])))


def gestures(per_class=8, labels=GESTURES, seed=0, degrees=0, channels=AXES, people=0):
    """Each event is turned by `degrees` about a horizontal axis of its own."""
    random, events = np.random.default_rng(seed), []
    for number in range(per_class):
        for label in labels:
            heading = random.uniform(0, 2 * np.pi)
            turn = Rotation.from_rotvec(degrees * np.array([np.cos(heading), np.sin(heading), 0]), degrees=True)
            signals = dict(zip(channels, rotated(gesture(label, random), turn), strict=False))
            group = f"person {number % people}" if people else None
            events.append(Event(signals=signals, label=label, group=group, sample_rate=50))
    return events
