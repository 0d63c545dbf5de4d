"""Test accuracy of aeon's MiniRocket and MultiRocket-Hydra, with their defaults, on the data sets of a folder."""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import rivals
from benchmarks.common import accuracy, data_folder, data_sets, hardware, load, print_table

PEERS = {"MiniRocket": rivals.mini_rocket, "MultiRocket-Hydra": rivals.multi_rocket_hydra}


def measure(folder: Path, name: str) -> Iterator[float | str]:
    training, test = load(folder, name, "train"), load(folder, name, "test")
    for fit in PEERS.values():
        started = time.perf_counter()
        predict = fit(training)
        seconds = time.perf_counter() - started
        yield from (accuracy(predict(test), test), seconds) if predict else ("-", "-")


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    columns = [column for peer in PEERS for column in (peer, "Seconds to fit")]
    print_table(["Data set", *columns], ([f"`{name}`", *measure(folder, name)] for name in data_sets(folder)))


if __name__ == "__main__":
    main()
