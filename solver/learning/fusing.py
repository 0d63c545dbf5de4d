"""From looks at the training segments to a fusion of the views that are worth keeping."""

from dataclasses import replace

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.deadline import check_deadline
from solver.dictionary.fusion import Fusion, Weights
from solver.dictionary.kernel import ViewKernel
from solver.frontend.kinds import Fused
from solver.learning.folds import can_be_held_out
from solver.learning.looks import Looks
from solver.learning.weighing import Appraisal, appraise, fit_kernel, normalised, view_weights

# Where no event can be held out, or no view beats guessing, these get equal weights.
_SAFE_VIEWS = ("spectrum", "spectrogram", "quantiles", "convolution", "warping")
_ATOMS_AT_ONCE = 512

Appraisals = dict[str, Appraisal]


def appraise_all(looks: Looks) -> Appraisals:
    classes, groups, appraisals = looks.classes, looks.groups, {}
    for name, viewer in looks.viewers.items():
        check_deadline()
        appraisals[name] = appraise(viewer, looks.features[name], classes, groups)
    return appraisals


def fuse(looks: Looks, appraisals: Appraisals) -> Fusion:
    scores = {name: appraisal.scores for name, appraisal in appraisals.items()}
    weights = _weights(looks.options, scores, looks.classes, looks.groups)
    kernels = {name: _over_all_atoms(appraisals[name].kernel, looks) for name in weights}
    return Fusion(looks.options, kernels, looks.landmark_atoms, weights)


def fuse_only(kept: Array, looks: Looks, appraisals: Appraisals) -> Fusion:
    """Where all atoms are landmarks: the views and their channels, weighed on those that the mask `kept` marks."""
    classes, scores = looks.classes[kept], {name: appraisal.scores[kept] for name, appraisal in appraisals.items()}
    weights = _weights(looks.options, scores, classes, looks.groups[kept])
    kernels = {name: fit_kernel(looks.viewers[name], looks.features[name][kept], classes) for name in weights}
    return Fusion(looks.options, kernels, np.arange(len(classes)), weights)


def _weights(options: Fused, scores: Arrays, classes: Array, groups: Array) -> Weights:
    if isinstance(options.views, dict):
        return normalised(options.views)
    counted = can_be_held_out(classes, groups)
    weights = view_weights({name: rows[counted] for name, rows in scores.items()}, classes[counted])
    return weights or _equal_weights(list(scores))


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
        check_deadline()
        some = others[first : first + _ATOMS_AT_ONCE]
        similarities[some] = kernel.similarities_of(looks.at(kernel.viewer.name, some))
    return replace(kernel, similarities=similarities)
