"""The warning that an event is far off the training level: how often it is raised in vain, and what it catches.

Each training file is split in two. One half is the dictionary; the other is queried as it is, and in other units.
"""

from itertools import product

import numpy as np

from benchmarks.common import data_folder, data_sets, load, print_table
from solver.health.levels import Levels

FACTORS = {"as it is": [1], "g and m/s²": [9.81, 1 / 9.81], "V and mV": [1e3, 1e-3]}
FAR, BEYOND = (1.5, 2, 3), (1, 1.5, 2, 3)
QUERIES = 100


def halves(events):
    order = np.random.default_rng(0).permutation(len(events))
    return [events[index] for index in order[::2]], [events[index] for index in order[1::2][:QUERIES]]


def warned(levels, queries, factors, far, beyond):
    scaled = (
        {name: factor * signal for name, signal in query.channels.items()}
        for factor, query in product(factors, queries)
    )
    return 100 * float(np.mean([levels.ratio(signals, far, beyond) is not None for signals in scaled]))


def main():
    folder, splits = data_folder(__doc__), []
    for name in data_sets(folder):
        training, queries = halves(load(folder, name, "train"))
        if training[0].is_raw:
            lengths = {channel: len(signal) for channel, signal in training[0].channels.items()}
            splits.append((Levels.of(training, lengths), queries))
    rows = []
    for far, beyond in product(FAR, BEYOND):
        shares = {kind: [warned(*split, factors, far, beyond) for split in splits] for kind, factors in FACTORS.items()}
        rows.append([str(far), str(beyond), max(shares["as it is"]), *(float(np.mean(own)) for own in shares.values())])
    print_table(["Far", "Beyond", "In vain on the worst set, %", *(f"Warned {kind}, %" for kind in FACTORS)], rows)


if __name__ == "__main__":
    main()
