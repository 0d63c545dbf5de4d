"""Learning a fusion: fit every suitable view to a sample of the atoms, the landmarks, and keep the best few."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.cancellation import check_cancelled
from solver.common.errors import InvalidInputError, quote_all
from solver.common.sampling import even_by_class, latest_and_sample, most_landmarks
from solver.dictionary.fusion import Fusion, ViewKernel, Weights
from solver.dictionary.neighbours import NEIGHBOUR_VIEWS, Neighbours
from solver.dictionary.recipe import Recipe
from solver.frontend.fitted_view import FittedView
from solver.frontend.kinds import Fused
from solver.frontend.stacks import lengths_of
from solver.frontend.views import READY_VIEWS, VIEWS
from solver.learning.extraction import Extracted
from solver.learning.folds import can_be_held_out
from solver.learning.noise import NoisyCopies, noisy_copies
from solver.learning.weighting import ScoredView, fit_kernel, normalised, score_view, view_weights

# Where no event can be held out, or no view beats guessing, these get equal weights.
_SAFE_VIEWS = ("spectrum", "spectrogram", "quantiles", "convolution", "warping")
# The views under noise are chosen from these, which are quick and bear noise well, and from those of the clean events.
_VIEWS_UNDER_NOISE = ("spectrum", "cepstrum", "foreground", "envelope", "covariance")
_ATOMS_AT_ONCE = 512
# Weights that were chosen on few events flatter those events, so they are chosen again without the held-out ones.
# With more events, each has too little say in them for that to be worth the time.
_MOST_ATOMS_REWEIGHTED = 200

ScoredViews = dict[str, ScoredView]


@dataclass(frozen=True)
class LandmarkFeatures:
    """The fitted views, with the features of the landmarks in each."""

    extracted: Extracted
    options: Fused
    atom_event: Array
    """(P,)"""
    landmark_atoms: Array
    """(R,)"""
    views: dict[str, FittedView]
    features: Arrays
    """Per view, (R, N)."""

    @property
    def are_of_all_atoms(self) -> bool:
        """Whether every atom is a landmark."""
        return len(self.landmark_atoms) == len(self.atom_event)

    @property
    def classes(self) -> Array:
        """(R,) the index of each landmark's class."""
        return self.extracted.classes[self.atom_event[self.landmark_atoms]]

    @property
    def groups(self) -> Array:
        """(R,) landmarks of one group are held out together."""
        return self.extracted.groups[self.atom_event[self.landmark_atoms]]

    def at(self, name: str, atoms: Array) -> Array:
        """Compute one view's features (S, N) of any atoms."""
        view = self.views[name]
        features = view.transform(self.extracted.segments(self.atom_event, atoms))
        return _impute_dead_channels(view, features, self.extracted, self.atom_event[atoms])


@dataclass(frozen=True)
class LearnedFusion:
    """A fusion with the features that it was learned from, so that holding events out computes none again."""

    fusion: Fusion
    landmarks: LandmarkFeatures
    scored_views: ScoredViews
    copies: NoisyCopies | None = None
    noisy_landmarks: LandmarkFeatures | None = None

    def reweighted(self, fusion: Fusion, kept: Array) -> Fusion:
        """Weight views and channels again on the atoms that the mask `kept` marks, which are those of `fusion`."""
        if len(kept) > _MOST_ATOMS_REWEIGHTED:
            return fusion
        landmarks, classes = self.landmarks, self.landmarks.classes[kept]
        scores = {name: scored.scores[kept] for name, scored in self.scored_views.items()}
        weights = _weights(landmarks.options, scores, classes, landmarks.groups[kept])
        kernels = {name: fit_kernel(landmarks.views[name], landmarks.features[name][kept], classes) for name in weights}
        return replace(fusion, kernels=kernels, weights=weights)

    def features_of(self, events: list[int], views: Iterable[str], noisy: bool) -> list[Arrays]:
        """Give the features (T, N) in those views of each of these training events, or if `noisy`, of these copies."""
        landmarks = self.noisy_landmarks if noisy and self.noisy_landmarks else self.landmarks
        atoms = np.flatnonzero(np.isin(landmarks.atom_event, events))
        features = {
            name: landmarks.features[name][atoms] if landmarks.are_of_all_atoms else landmarks.at(name, atoms)
            for name in views
        }
        owners = landmarks.atom_event[atoms]
        return [{name: rows[owners == event] for name, rows in features.items()} for event in events]


def learn_fusion(extracted: Extracted, atom_event: Array, recipe: Recipe) -> LearnedFusion:
    """Fit and weight the views of the training events, and those of their noisy copies."""
    landmarks = fit_views(extracted, atom_event, favours_latest=bool(recipe.normal_label))
    scored_views = score_views(landmarks)
    fusion = fuse(landmarks, scored_views)
    # A fault may well sound like noise, which must then not be taken out.
    copies = None if recipe.normal_label else noisy_copies(extracted, atom_event, recipe.background_label)
    if copies is None:
        return LearnedFusion(fusion, landmarks, scored_views)

    options = _under_noise(fusion, list(landmarks.views))
    noisy_landmarks = fit_views(replace(copies.extracted, fused=options), copies.atom_event)
    under_noise = fuse(noisy_landmarks, score_views(noisy_landmarks))
    fusion = replace(fusion, under_noise=under_noise, noise_meter=copies.meter, denoiser=copies.denoiser)
    return LearnedFusion(fusion, landmarks, scored_views, copies, noisy_landmarks)


def _under_noise(clean: Fusion, tried: list[str]) -> Fused:
    """Choose which of the views that were `tried` are fitted to the noisy copies. Weights that the user gave stay."""
    if isinstance(clean.options.views, dict):
        return clean.options
    views = [name for name in tried if name in clean.weights or name in _VIEWS_UNDER_NOISE]
    return clean.options.model_copy(update={"views": views})


def fit_views(extracted: Extracted, atom_event: Array, favours_latest: bool = False) -> LandmarkFeatures:
    """Choose the landmarks, and fit every suitable view to them."""
    assert extracted.fused is not None
    classes = extracted.classes[atom_event]
    most = most_landmarks(len(classes), classes.max() + 1)
    if favours_latest:
        by_age = np.argsort(atom_event, kind="stable")
        atoms = np.sort(by_age[latest_and_sample(classes[by_age], most)])
    else:
        atoms = even_by_class(classes, most)
    segments = extracted.segments(atom_event, atoms)
    names = _view_names(extracted.fused, lengths_of(segments)) if extracted.extractor else list(READY_VIEWS)
    if not classes.any() and not isinstance(extracted.fused.views, dict):  # a lone class cannot choose among them
        names = _for_neighbours(names)
    views, features = {}, {}
    for name in names:
        views[name], seen = FittedView.fit(name, segments, list(extracted.events[0].channels))
        features[name] = _impute_dead_channels(views[name], seen, extracted, atom_event[atoms])
    return LandmarkFeatures(extracted, extracted.fused, atom_event, atoms, views, features)


def _view_names(options: Fused, lengths: list[int]) -> list[str]:
    suitable = [name for name, view in VIEWS.items() if view.suits(lengths)]
    if unsuitable := [name for name in options.views or () if name not in suitable]:
        raise InvalidInputError(f"{quote_all(unsuitable)} cannot view these signals; choose from {', '.join(suitable)}")
    return [name for name in suitable if not options.views or name in options.views]


def _for_neighbours(names: Collection[str]) -> list[str]:
    """Pick the views in which unknown events are told. Where the user has named none of the usual ones, it is all."""
    return [name for name in names if name in NEIGHBOUR_VIEWS] or list(names)


def _impute_dead_channels(view: FittedView, features: Array, extracted: Extracted, events: Array) -> Array:
    """Give each dead channel its mean in the class's other segments, in place.

    `features` (S, N) are of segments of these `events`.
    """
    classes = extracted.classes[events]
    for columns, is_dead in zip(view.per_channel(features), extracted.dead[events].T, strict=True):
        for class_index in np.unique(classes[is_dead]):
            members = classes == class_index
            healthy = members & ~is_dead
            columns[members & is_dead] = columns[healthy].mean(axis=0) if healthy.any() else 0
    return features


def score_views(landmarks: LandmarkFeatures) -> ScoredViews:
    """Fit each view's kernel, and score the landmarks with their groups held out."""
    classes, groups, scored_views = landmarks.classes, landmarks.groups, {}
    for name, view in landmarks.views.items():
        check_cancelled()
        scored_views[name] = score_view(view, landmarks.features[name], classes, groups)
    return scored_views


def fuse(landmarks: LandmarkFeatures, scored_views: ScoredViews) -> Fusion:
    """Weight the scored views, and extend the kernels of those that are kept to all atoms."""
    scores = {name: scored.scores for name, scored in scored_views.items()}
    weights = _weights(landmarks.options, scores, landmarks.classes, landmarks.groups)
    kernels = {name: _over_all_atoms(scored_views[name].kernel, landmarks) for name in weights}
    names = _for_neighbours(landmarks.views)
    neighbours = {name: Neighbours(landmarks.views[name], landmarks.features[name]) for name in names}
    return Fusion(landmarks.options, kernels, landmarks.landmark_atoms, weights, neighbours)


def _weights(options: Fused, scores: Arrays, classes: Array, groups: Array) -> Weights:
    if isinstance(options.views, dict):
        return normalised(options.views)
    counted = can_be_held_out(classes, groups)
    weights = view_weights({name: rows[counted] for name, rows in scores.items()}, classes[counted])
    return weights or _equal_weights(list(scores))


def _equal_weights(names: list[str]) -> Weights:
    safe = [name for name in names if name in _SAFE_VIEWS] or names
    return normalised(dict.fromkeys(safe, 1.0))


def _over_all_atoms(kernel: ViewKernel, landmarks: LandmarkFeatures) -> ViewKernel:
    """Extend a kernel's similarities to the atoms that are not landmarks."""
    atoms = len(landmarks.atom_event)
    similarities = np.empty((atoms, len(landmarks.landmark_atoms)), np.float32)
    similarities[landmarks.landmark_atoms] = kernel.similarities
    others = np.setdiff1d(np.arange(atoms), landmarks.landmark_atoms)
    for first in range(0, len(others), _ATOMS_AT_ONCE):
        check_cancelled()
        some = others[first : first + _ATOMS_AT_ONCE]
        similarities[some] = kernel.similarities_of(landmarks.at(kernel.view.name, some))
    return replace(kernel, similarities=similarities)
