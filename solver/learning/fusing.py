"""Learning a fusion: fit every suitable view to a sample of the atoms, the landmarks, and keep the best few."""

from dataclasses import dataclass, replace

import numpy as np

from solver.common.arrays import Array
from solver.common.cancellation import check_cancelled
from solver.dictionary.fusion import Fusion, ViewKernel, Weights, normalised
from solver.dictionary.neighbours import Neighbours
from solver.dictionary.recipe import Recipe
from solver.frontend.poses import TurnTest
from solver.frontend.views import PRETRAINED_VIEWS, TURNED_BACK_VIEWS, VIEWS, plain_name
from solver.frontend.views.sources import Sources, sources_for
from solver.learning.devices import find_devices
from solver.learning.extraction import Extracted
from solver.learning.folds import can_be_held_out
from solver.learning.landmarks import LandmarkFeatures, fit_views, for_neighbours, views_to_try
from solver.learning.noise import NoisyCopies, noisy_copies
from solver.learning.turning import TurnedCopies, scores_when_turned, turned_copies
from solver.learning.weighting import ScoredViews, fit_kernel, score_view, view_weights

# Where no event can be held out, or no view beats guessing, these get equal weights.
_SAFE_VIEWS = ("spectrum", "spectrogram", "quantiles", "convolution", "warping")
# Each pretrained view then weighs as much as those together. With more, a mere change of loudness would be missed.
_PRETRAINED_WEIGHT = 1.0
# The views under noise are chosen from these, which are quick and bear noise well, and from those of the clean events.
_VIEWS_UNDER_NOISE = ("spectrum", "cepstrum", "foreground", "envelope", "covariance")
_ATOMS_AT_ONCE = 512
# Weights that were chosen on few events flatter those events, so they are chosen again without the held-out ones.
# With more events, each has too little say in them for that to be worth the time.
_MOST_ATOMS_REWEIGHTED = 200


@dataclass(frozen=True)
class LearnedFusion:
    """A fusion with the features that it was learned from, so that holding events out computes none again."""

    fusion: Fusion
    landmarks: LandmarkFeatures
    scored_views: ScoredViews
    turned: TurnedCopies | None = None
    copies: NoisyCopies | None = None
    noisy_landmarks: LandmarkFeatures | None = None

    def reweighted(self, fusion: Fusion, kept: Array) -> Fusion:
        """Weight views and channels again on the atoms that the mask `kept` marks, which are those of `fusion`."""
        if len(kept) > _MOST_ATOMS_REWEIGHTED:
            return fusion
        landmarks, classes = self.landmarks, self.landmarks.classes[kept]
        weights = _weights(landmarks, self.scored_views, kept) or _fallback_weights(list(self.scored_views))
        kernels = {name: fit_kernel(landmarks.views[name], landmarks.features[name][kept], classes) for name in weights}
        return replace(fusion, kernels=kernels, weights=weights)


def learn_fusion(extracted: Extracted, atom_event: Array, recipe: Recipe) -> LearnedFusion:
    """Fit and weight the views of the training events, of their turned copies, and of their noisy copies."""
    devices = find_devices(extracted, recipe) if extracted.extractor else ()
    sources = sources_for(devices, recipe.encoder, extracted.rates)
    names = views_to_try(extracted, sources, bool(recipe.normal_label))
    landmarks = fit_views(extracted, atom_event, names, sources, favours_latest=bool(recipe.normal_label))
    test = TurnTest.fit(devices, landmarks.segments(), landmarks.groups) if devices else None
    learned = _with_turns(landmarks, score_views(landmarks), test)
    # A fault may well sound like noise, which must then not be taken out.
    return learned if recipe.normal_label else _with_noise(learned, sources, recipe.background_label)


def _with_turns(landmarks: LandmarkFeatures, scored_views: ScoredViews, test: TurnTest | None) -> LearnedFusion:
    """Fuse the views. Where there is a choice, those that turn a device back get a fusion of their own."""
    turned_back = [name for name in scored_views if name in TURNED_BACK_VIEWS]
    has_a_choice = turned_back and scored_views.keys() & VIEWS and not isinstance(landmarks.options.views, dict)
    if not (test and has_a_choice):
        return LearnedFusion(replace(fuse(landmarks, scored_views), turn_test=test), landmarks, scored_views)
    as_placed = {name: scored for name, scored in scored_views.items() if name not in turned_back}
    fusion = fuse(landmarks, as_placed)
    copies = turned_copies(landmarks, test, [*fusion.weights, *turned_back])
    when_turned = fuse(landmarks, scores_when_turned(scored_views, copies), turned_back)
    return LearnedFusion(replace(fusion, turn_test=test, when_turned=when_turned), landmarks, as_placed, copies)


def _with_noise(learned: LearnedFusion, sources: Sources, background_label: str | None) -> LearnedFusion:
    clean, landmarks = learned.fusion, learned.landmarks
    copies = noisy_copies(landmarks.extracted, landmarks.atom_event, background_label)
    if copies is None:
        return learned
    names = [name for name in learned.scored_views if name in clean.weights or plain_name(name) in _VIEWS_UNDER_NOISE]
    noisy_landmarks = fit_views(copies.extracted, copies.atom_event, names, sources)
    under_noise = fuse(noisy_landmarks, score_views(noisy_landmarks))
    fusion = replace(clean, under_noise=under_noise, noise_meter=copies.meter, denoiser=copies.denoiser)
    return replace(learned, fusion=fusion, copies=copies, noisy_landmarks=noisy_landmarks)


def score_views(landmarks: LandmarkFeatures) -> ScoredViews:
    """Fit each view's kernel, and score the landmarks with their groups held out."""
    classes, groups, scored_views = landmarks.classes, landmarks.groups, {}
    for name, view in landmarks.views.items():
        check_cancelled()
        scored_views[name] = score_view(view, landmarks.features[name], classes, groups)
    return scored_views


def fuse(landmarks: LandmarkFeatures, scored_views: ScoredViews, reliable: list[str] | None = None) -> Fusion:
    """Weight the scored views, and extend the kernels of those that are kept to all atoms.

    The `reliable` views, by default all, tell unknown events, and stand in where the scores say nothing.
    """
    reliable = reliable or list(scored_views)
    weights = _weights(landmarks, scored_views) or _fallback_weights(reliable)
    kernels = _over_all_atoms({name: scored_views[name].kernel for name in weights}, landmarks)
    neighbours = {
        name: Neighbours(landmarks.views[name], landmarks.features[name]) for name in for_neighbours(reliable)
    }
    return Fusion(landmarks.options, kernels, landmarks.landmark_atoms, weights, neighbours)


def _weights(landmarks: LandmarkFeatures, scored_views: ScoredViews, kept: Array | None = None) -> Weights | None:
    """Take the user's weights, or fit them to the scores of the `kept` landmarks, by default all."""
    if isinstance(landmarks.options.views, dict):
        return normalised(landmarks.options.views)
    classes = landmarks.classes
    counted = np.ones(len(classes), bool) if kept is None else kept.copy()
    counted[counted] = can_be_held_out(classes[counted], landmarks.groups[counted])
    scored = next(iter(scored_views.values())).landmarks
    rows = counted[scored]
    return view_weights({name: own.scores[rows] for name, own in scored_views.items()}, classes[scored[rows]])


def _fallback_weights(names: list[str]) -> Weights:
    """Share the weight among the safe views and any pretrained ones."""
    safe = [name for name in names if plain_name(name) in _SAFE_VIEWS]
    weights = {name: 1 / len(safe) for name in safe}
    weights |= {name: _PRETRAINED_WEIGHT for name in names if name in PRETRAINED_VIEWS}
    return normalised(weights or dict.fromkeys(names, 1.0))


def _over_all_atoms(kernels: dict[str, ViewKernel], landmarks: LandmarkFeatures) -> dict[str, ViewKernel]:
    """Extend the kernels' similarities to the atoms that are not landmarks."""
    atoms, similarities = len(landmarks.atom_event), {}
    for name, kernel in kernels.items():
        similarities[name] = np.empty((atoms, len(landmarks.landmark_atoms)), np.float32)
        similarities[name][landmarks.landmark_atoms] = kernel.similarities
    others = np.setdiff1d(np.arange(atoms), landmarks.landmark_atoms)
    for first in range(0, len(others), _ATOMS_AT_ONCE):
        check_cancelled()
        some = others[first : first + _ATOMS_AT_ONCE]
        for name, features in landmarks.at(kernels, some).items():
            similarities[name][some] = kernels[name].similarities_of(features)
    return {name: replace(kernel, similarities=similarities[name]) for name, kernel in kernels.items()}
