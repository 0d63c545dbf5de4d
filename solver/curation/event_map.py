"""A map of a dictionary's events, on which those lie close that the classifier finds alike."""

import numpy as np

from solver.common.arrays import Array
from solver.dictionary.dictionary import Dictionary

AXES = 2
# t-SNE keeps about this many neighbours of each event close, and at most that share of all events.
_PERPLEXITY, _NEIGHBOURS_SHARE = 30, 0.2
# With fewer events there are no neighbourhoods to keep, and the principal components are the map.
_FEWEST_EMBEDDED = 12
_ITERATIONS = 350
_COMPONENTS = 50


def event_map(dictionary: Dictionary, chosen: Array) -> Array:
    """Place the chosen events (len(chosen), 2) by t-SNE of their distances in the fused kernel."""
    components = principal_components(kernel_coordinates(dictionary, chosen))
    if len(chosen) < _FEWEST_EMBEDDED or not components.any():
        return components[:, :AXES]
    from sklearn.manifold import TSNE  # it takes a second to import, and nothing else in a service needs it

    perplexity = min(_PERPLEXITY, _NEIGHBOURS_SHARE * len(chosen))
    embedding = TSNE(AXES, perplexity=perplexity, max_iter=_ITERATIONS, random_state=0)
    return np.asarray(embedding.fit_transform(components), float)


def kernel_coordinates(dictionary: Dictionary, chosen: Array) -> Array:
    """Give each chosen event's mean atom (len(chosen), R) in the space of the fused kernel, K = sum_v w_v K_v."""
    first, *others = dictionary.representation().landmark_kernels(())
    similarities = sum((kernel.weight * kernel.similarities for kernel in others), first.weight * first.similarities)
    values, vectors = first._replace(weight=1.0, similarities=similarities).eigenpairs()
    owners = dictionary.atoms.events
    means = [vectors[owners == event].mean(axis=0) for event in chosen]
    return np.asarray(means * np.sqrt(values))


def principal_components(points: Array) -> Array:
    """Turn points (E, R) onto their strongest directions. Any of the (E, 50) that they lack are zero."""
    directions, lengths, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    components = (directions * lengths)[:, :_COMPONENTS]
    return np.pad(components, [(0, 0), (0, _COMPONENTS - components.shape[1])])
