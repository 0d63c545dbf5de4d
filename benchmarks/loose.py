"""Queries that are cut more loosely than the training events, with and without finding the event in them.

Only DATA/fsdd_digits_train.npz is used: 20 tightly cut words a digit train, and 200 others are the queries. Placing
each somewhere in a longer background is simulated. The rain, DATA/sounds/rain.wav at 16 kHz, is real.
"""

from itertools import product

import numpy as np
import soundfile
from scipy.signal import resample_poly

from benchmarks.common import data_folder, load, print_table, sample, score
from solver import Classifier, Event, fit

WORDS_A_DIGIT, QUERIES, RATE = 20, 200, 8000
SECONDS, DECIBELS = (0, 0.6, 0.75, 1, 3), (30, 15)


def tight(event: Event) -> Event:
    return event.replace(channels={name: np.trim_zeros(signal, "b") for name, signal in event.channels.items()})


def placed(event: Event, seconds: float, background: np.ndarray, random: np.random.Generator) -> Event:
    """`background` is scaled by the word's level. A word that is longer than `seconds` fills its clip."""
    ((name, word),) = event.channels.items()
    length = max(round(seconds * RATE), len(word))
    clip = word.std() * background[random.integers(len(background) - length) :][:length]
    clip[random.integers(length - len(word) + 1) :][: len(word)] += word
    return event.replace(channels={name: clip})


def main() -> None:
    folder = data_folder(__doc__)
    words = list(map(tight, load(folder, "fsdd_digits", "train")))
    words = sample(words, len(words))
    digits = sorted({word.label for word in words})
    training = [word for digit in digits for word in [one for one in words if one.label == digit][:WORDS_A_DIGIT]]
    others = [word for word in words if word not in training][:QUERIES]
    classifier = Classifier(fit(training))
    rain = resample_poly(soundfile.read(folder / "sounds/rain.wav")[0], 1, 2)

    def row(decibels: float, seconds: float) -> list:
        random, background = np.random.default_rng(0), rain / rain.std() * 10 ** (-decibels / 20)
        queries = [placed(word, seconds, background, random) for word in others]
        length = f"{seconds} s" if seconds else "the word's"
        return [decibels, length, score(classifier, queries, locate=False), score(classifier, queries)]

    columns = ["dB over rain", "Length of the query", "Taken whole, %", "With the event found, %"]
    print_table(columns, (row(*case) for case in product(DECIBELS, SECONDS)))


if __name__ == "__main__":
    main()
