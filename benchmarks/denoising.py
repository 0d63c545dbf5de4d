"""What each default of the denoising adds, on training files alone: a third of each is held out, by its groups."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks import microphones
from benchmarks.common import accuracy, data_folder, hardware, print_table, sample, score, sure_and_wrong
from solver import Classifier, fit
from solver.frontend.denoising import Denoiser
from solver.learning.folds import make_folds

DATA_SETS = [microphones.DIGITS, "seismic_phases", "racketsports", "emg_subject", "wrist_falls"]
SNRS = [6, 0, -6, -12]
MOST_EVENTS = 300
WITH_BACKGROUND = "With the noise from before the event"


def always(kind: str) -> dict:
    return {"learning.noise._best_denoiser": lambda groups, clean, copies: Denoiser(groups, kind)}


VARIANTS = {
    "The defaults": {},
    WITH_BACKGROUND: {},
    "No filter": always("none"),
    "Always the Wiener filter": always("wiener"),
    "Always the subspace filter": always("subspace"),
    "One copy of each event": {"learning.noise._MOST_COPIES": 1},
    "Frames half as long": {"frontend.denoising._FRAMES_A_SEGMENT": 28},
    "Quiet frames 30%, not 50%": {"frontend.denoising._QUIET_SHARE": 0.3},
    "No limit on what is taken out": {"frontend.denoising.noise_share": lambda snr_db: 1},
    "No pooling of frequencies": {"frontend.denoising._POOLED_FREQUENCIES": 1},
    "Shrinking by the power 0.5": {"frontend.denoising._SHRINKING_POWER": 0.5},
    "Every query is noisy": {"learning.metering._noisy_below": lambda estimates: 100.0},
    "Noisy only where clean events hardly ever are": {"learning.metering._LOUD_DB": -100},
    "Clean events count once in the meter": {"learning.metering._CLEAN_WEIGHT": 1},
    "No distrust of real noise": {"confidence.temperature._DISTRUST_OF_NOISE": 0},
    "Channels that hear the source are dropped": {"frontend.denoising._MOSTLY": 2},
}


def measure(folder: Path, variant: str, name: str) -> tuple[float, float, float]:
    """The accuracy on clean events; its mean over the SNRs; and the most answers at an SNR that are sure and wrong."""
    events, sounds = sample(microphones.events_of(folder, name, "train"), MOST_EVENTS), microphones.sounds(folder)
    (fold, *_), _ = make_folds(events, 3, seed=0)
    held_out = [events[index] for index in fold.held_out]
    with ExitStack() as patches:
        for constant, value in VARIANTS[variant].items():
            patches.enter_context(patch(f"solver.{constant}", value))
        classifier = Classifier(fit([events[index] for index in fold.training]))
        disturbed = partial(
            microphones.disturbed, held_out, list(sounds.values()), background=variant == WITH_BACKGROUND
        )
        levels = [classifier.classify(disturbed(snr, seed)) for seed, snr in enumerate(SNRS)]
        noisy = np.mean([accuracy([answer.label for answer in answers], held_out) for answers in levels])
        return score(classifier, held_out), float(noisy), max(sure_and_wrong(answers, held_out) for answers in levels)


def row(folder: Path, variant: str) -> list:
    clean, noisy, misled = zip(*(measure(folder, variant, name) for name in DATA_SETS), strict=True)
    return [variant, float(np.mean(clean)), *noisy, float(np.mean(noisy)), max(misled)]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    with ProcessPoolExecutor() as pool:
        columns = ["", "Clean, mean", *DATA_SETS, "Noisy, mean", "Sure and wrong, at worst"]
        print_table(columns, pool.map(partial(row, folder), VARIANTS))


if __name__ == "__main__":
    main()
