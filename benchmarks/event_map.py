"""How well the console's map keeps classes apart: the share of training events whose nearest on it is of their class.

No layout sees the labels, but the views' weights were learned from them.
"""

from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample, seconds, with_means
from solver import fit
from solver.curation.event_map import AXES, event_map, kernel_coordinates, principal_components
from solver.events.labels import class_indices

MOST_EVENTS = 600


def agreement(points: np.ndarray, classes: np.ndarray) -> float:
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return 100 * float(np.mean(classes[distances.argmin(axis=1)] == classes))


def row(folder: Path, name: str) -> list:
    dictionary = fit(sample(load(folder, name, "train"), MOST_EVENTS))
    mapped = np.unique(dictionary.atoms.events)
    coordinates = kernel_coordinates(dictionary, mapped)
    layouts = [coordinates, principal_components(coordinates)[:, :AXES], event_map(dictionary, mapped)]
    shares = [agreement(points, class_indices(dictionary.events)[mapped]) for points in layouts]
    return [name, *shares, seconds(lambda: event_map(dictionary, mapped))]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    columns = ["Data set", "The fused distances", "Their principal components", "t-SNE of them", "Its seconds"]
    with Pool(2) as pool:
        print_table(columns, with_means(pool.map(partial(row, folder), data_sets(folder))))


if __name__ == "__main__":
    main()
