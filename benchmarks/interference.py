"""The paper's first experiment on test files: one loud, real sound reaches all channels. The mixing is simulated."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import microphones, rivals
from benchmarks.common import accuracy, hardware, print_table, sample, sure_and_wrong, with_means
from solver import Classifier, Dictionary, Event, Recipe, fit
from solver.learning.noise import Mixer
from solver.problem.models import ROUGH

SNRS = [6, 0, -6, -12]
DATA_SETS = [microphones.DIGITS, "seismic_phases", "fsdd_digits", "cwru_bearing", "myo_emg", "racketsports", "libras"]
MOST_TEST_EVENTS = 300
OURS, UNPREPARED = "sparsefuse", "sparsefuse, without denoising"
ROCKET, WITH_COPIES, WITH_FILTER = "MiniRocket", "MiniRocket, our noisy copies", "MiniRocket, our copies and filter"
PINNED = ["spectrogram, ms-jsr", "spectrogram, ms-gjsr+l"]


def ours(dictionary: Dictionary, model: str | None = None) -> rivals.Predictor:
    return lambda events: [answer.label for answer in Classifier(dictionary).classify(events, model, ROUGH)]


def peers(dictionary: Dictionary) -> dict[str, rivals.Predictor]:
    """MiniRocket on the clean events; also on our noisy copies; and with our meter and filter before it too."""
    training, fusion = list(dictionary.events), dictionary.fusion
    originals = [event for event in training for _ in range(fusion.copies)]
    copies = Mixer(fusion.denoiser.groups).copies([event.channels for event in originals])
    noisy = [event.replace(channels=copy.signals) for event, copy in zip(originals, copies, strict=True)]

    def cleaned(event: Event) -> Event:
        snr_db = fusion.noise_meter.estimate(event.channels).snr_db
        return event.replace(channels=fusion.denoiser.denoised(event.channels, snr_db).signals)

    of_clean, of_cleaned = rivals.mini_rocket(training), rivals.mini_rocket(list(map(cleaned, noisy)))

    def switched(events: list[Event]) -> list[str]:
        is_noisy = [fusion.noise_meter.estimate(event.channels).is_noisy for event in events]
        return list(np.where(is_noisy, of_cleaned(list(map(cleaned, events))), of_clean(events)))

    return {ROCKET: of_clean, WITH_COPIES: rivals.mini_rocket(training + noisy), WITH_FILTER: switched}


def measure(folder: Path, name: str) -> tuple[dict[str, list[float]], list[float]]:
    """Each contender's accuracy, clean and at each SNR; and how honest our answers are."""
    training = microphones.events_of(folder, name, "train")
    test, sounds = sample(microphones.events_of(folder, name, "test"), MOST_TEST_EVENTS), microphones.sounds(folder)
    levels = [test, *(microphones.disturbed(test, list(sounds.values()), snr) for snr in (*SNRS, -24))]
    dictionary = fit(training)
    unprepared = replace(dictionary, fusion=replace(dictionary.fusion, under_noise=None))
    contenders = {OURS: ours(dictionary), UNPREPARED: ours(unprepared), **peers(dictionary)}
    if name == microphones.DIGITS:
        pinned = fit(training, Recipe(features=microphones.FEATURES))
        contenders |= {title: ours(pinned, title.split(", ")[1]) for title in PINNED}
    scores = {
        title: [accuracy(predict(events), events) for events in levels[:-1]] for title, predict in contenders.items()
    }

    answers = [Classifier(dictionary).classify(events) for events in levels]
    misled = [sure_and_wrong(own, test) for own in answers]
    filtered = 100 * np.mean([bool(answer.removed_share) for answer in answers[0]])
    not_ok = 100 * np.mean([answer.status != "ok" for answer in answers[-1]])
    snr_error = np.mean([abs(a.snr_db - snr) for snr, own in zip(SNRS, answers[1:], strict=False) for a in own])
    return scores, [float(figure) for figure in (filtered, snr_error, misled[0], max(misled[1:]), not_ok)]


def plot(scores: dict[str, list[float]], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axis = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for name, figures in scores.items():
        style = "o-" if name.startswith(OURS) else "s--"
        axis.plot(["clean", *map(str, SNRS)], figures, style, markersize=4, label=name)
    axis.set(xlabel="signal-to-noise ratio, dB", ylabel="accuracy, %", ylim=(0, 100))
    axis.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the data sets, and four or so WAV files of noise in sounds/")
    parser.add_argument("--plot", type=Path, default=Path("benchmarks/results/interference.png"))
    arguments = parser.parse_args()
    print(hardware())
    with ProcessPoolExecutor() as pool:
        scores, honesty = zip(*pool.map(partial(measure, arguments.folder), DATA_SETS), strict=True)
    print_table(
        [DATA_SETS[0], "Clean", *(f"{snr} dB" for snr in SNRS)], ([title, *own] for title, own in scores[0].items())
    )
    plot(scores[0], arguments.plot)
    titles = list(scores[-1])
    for level in (0, 1 + SNRS.index(-6)):
        rows = [[name, *(own[title][level] for title in titles)] for name, own in zip(DATA_SETS, scores, strict=True)]
        print_table(["At -6 dB" if level else "Clean", *titles], with_means(rows))
    columns = ["Clean, but filtered", "SNR off by, dB", "Sure and wrong, clean", "At the worst SNR", "Not ok at -24 dB"]
    print_table(
        ["Data set", *columns], with_means([[name, *own] for name, own in zip(DATA_SETS, honesty, strict=True)])
    )


if __name__ == "__main__":
    main()
