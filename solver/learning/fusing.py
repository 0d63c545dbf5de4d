"""From looks at the training segments to a fusion of the views that are worth keeping."""

from dataclasses import replace

import numpy as np

from solver.dictionary.fusion import Fusion, Weights
from solver.dictionary.kernel import ViewKernel, similarity
from solver.learning.folds import can_be_held_out
from solver.learning.looks import Looks
from solver.learning.weighing import appraise, normalised, view_weights

# Where no event can be held out, or no view beats guessing, these get equal weights.
_SAFE_VIEWS = ("spectrum", "spectrogram", "quantiles", "convolution", "warping")
_ATOMS_AT_ONCE = 512


def fuse(looks: Looks) -> Fusion:
    classes, groups = looks.classes, looks.groups
    appraisals = {
        name: appraise(viewer, looks.features[name], classes, groups) for name, viewer in looks.viewers.items()
    }
    if isinstance(looks.options.views, dict):
        weights = normalised(looks.options.views)
    else:
        counted = can_be_held_out(classes, groups)
        scores = {name: appraisal.scores[counted] for name, appraisal in appraisals.items()}
        weights = view_weights(scores, classes[counted]) or _equal_weights(list(appraisals))
    kernels = {name: _over_all_atoms(appraisals[name].kernel, looks) for name in weights}
    return Fusion(looks.options, kernels, looks.landmark_atoms, weights)


def _equal_weights(names: list[str]) -> Weights:
    safe = [name for name in names if name in _SAFE_VIEWS] or names
    return normalised(dict.fromkeys(safe, 1.0))


def _over_all_atoms(kernel: ViewKernel, looks: Looks) -> ViewKernel:
    """With the similarities of the atoms that are no landmarks too."""
    atoms = len(looks.atom_event)
    similarities = np.empty((atoms, len(looks.landmark_atoms)), np.float32)
    similarities[looks.landmark_atoms] = kernel.similarities
    others = np.setdiff1d(np.arange(atoms), looks.landmark_atoms)
    for first in range(0, len(others), _ATOMS_AT_ONCE):
        some = others[first : first + _ATOMS_AT_ONCE]
        similarities[some] = similarity(kernel.distances(kernel.weighted(looks.at(kernel.viewer.name, some))))
    return replace(kernel, similarities=similarities)
