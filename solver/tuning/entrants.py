"""From screened representations to the candidates that race."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from solver.common.arrays import Array
from solver.common.limits import Limits, kernel_bytes
from solver.dictionary.recipe import Recipe
from solver.evaluation.cost import seconds_an_event
from solver.problem.models import MODELS, Defaults, Params, Scale, resolve
from solver.tuning.candidates import TuneOptions
from solver.tuning.screening import RIDGES, WIDTHS, Shape
from solver.tuning.trials import Candidate

_FINALISTS, _OF_ONE_FRONT_END = 5, 2
# Per model, the weight that is varied and the factors on its default.
_VARIED = {
    "ms-kerjsr": ("noise", (1, 0.3, 3)),
    "ms-jsr": ("noise", (1, 3, 0.3)),
    "ms-jsr+l": ("lambda_l", (1, 0.55)),
    "ms-jsr+e": ("lambda_e", (1, 0.5)),
    "ms-gjsr+l": ("lambda_g", (1, 3)),
    "ms-kergjsr+l": ("lambda_l", (1, 3)),
}


def soft_accuracy(margins: Array) -> Array:
    """Accuracy in which near misses and near hits count about half, so that it ranks steadily on few events."""
    spread = np.sqrt(np.mean(margins**2, axis=-1, keepdims=True)) + 1e-12
    return np.asarray(expit(margins / (0.1 * spread)).mean(axis=-1))


@dataclass
class Representation:
    """A front end, a scaling and a grouping, with its margins (widths, ridges, events) from screening."""

    recipe: Recipe
    shape: Shape
    margins: Array

    @property
    def score(self) -> float:
        return float(soft_accuracy(self.margins).max())


@dataclass(eq=False)
class Entrant:
    candidate: Candidate
    price: float
    """Seconds an event, roughly."""
    matrix_bytes: int
    margins: list[Array] = field(default_factory=list)
    """Per fold."""
    with_failures: list[Array] = field(default_factory=list)

    @property
    def model(self) -> str:
        return str(self.candidate.recipe.defaults.model)

    @property
    def right(self) -> Array:
        return np.concatenate(self.margins) > 0

    @property
    def merit(self) -> tuple[float, float]:
        return float(self.right.mean()), float(soft_accuracy(np.concatenate(self.margins)))

    @property
    def survival(self) -> float | None:
        return float((np.concatenate(self.with_failures) > 0).mean()) if self.with_failures else None


def entrants(screened: list[Representation], options: TuneOptions, limits: Limits) -> list[Entrant]:
    """Likeliest first: every finalist with ridge regression, then sparse models on the best, then other weights."""
    finalists: list[Representation] = []
    for one in sorted(screened, key=lambda representation: -representation.score):
        siblings = [other for other in finalists if other.recipe.features == one.recipe.features]
        room = _OF_ONE_FRONT_END if one.recipe.features else _FINALISTS
        if len(finalists) < _FINALISTS and len(siblings) < room:
            finalists.append(one)
    ranked = []
    for rank, one in enumerate(finalists):
        width, ridge = np.unravel_index(soft_accuracy(one.margins).argmax(), one.margins.shape[:2])
        ranked.append((-1.0, _entrant(one, "kernel-ridge", {"ridge": RIDGES[ridge]}, WIDTHS[width], options)))
        for order, (model, (weight, factors)) in enumerate(_VARIED.items()):
            scale = Scale(one.shape.sensors * one.shape.segments, one.shape.width, one.shape.atom_norm, 1)
            usual = resolve(MODELS[model], Params(), scale)[weight]
            for step, factor in enumerate(factors):
                # A default is left unsaid, so that it goes on following the shape of each query.
                changes = {} if factor == 1 else {weight: float(f"{factor * usual:.3g}")}
                ranked.append(
                    (rank + 0.6 * order + 1.5 * step, _entrant(one, model, changes, min(WIDTHS[width], 1), options))
                )
    chosen = {
        repr(entrant.candidate): entrant
        for _, entrant in sorted(ranked, key=lambda pair: pair[0])
        if options.model == entrant.model or (not options.model and entrant.matrix_bytes <= limits.max_matrix_bytes)
    }
    return list(chosen.values())


def _entrant(one: Representation, model: str, weights: dict[str, float], width: float, options: TuneOptions) -> Entrant:
    given = options.params.over(Params.model_validate(weights)).given()
    params = Params.model_validate({name: value for name, value in given.items() if name in MODELS[model].parameters})
    recipe = one.recipe.model_copy(update={"defaults": Defaults.model_validate({"model": model, "params": params})})
    fitted_width = width if MODELS[model].kernel and not params.kernel else None
    return Entrant(
        Candidate(recipe, fitted_width),
        seconds_an_event(model, *one.shape[:4]),
        kernel_bytes(*one.shape[:2]) * MODELS[model].kernel,
    )


def is_beaten(entrant: Entrant, leader: Entrant) -> bool:
    """By a paired sign test, at about one and a half standard errors."""
    losses, wins = np.count_nonzero(leader.right & ~entrant.right), np.count_nonzero(entrant.right & ~leader.right)
    return bool(losses - wins > max(1, 1.5 * math.sqrt(losses + wins)))
