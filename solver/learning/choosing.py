"""Choosing how ready features are compared: the method that names the most held-out events."""

from collections.abc import Sequence
from dataclasses import replace

from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.events.event import Event
from solver.learning.calibrating import Calibrated, Uncalibrated, calibrate
from solver.problem.models import DEFAULT_READY_MODEL


def with_best_method(
    learned: Uncalibrated, plain_model: str, wholes: Sequence[Event], limits: Limits
) -> tuple[Dictionary, Calibrated]:
    """Calibrate the `plain_model`, the linear one, and the views, and keep the best. In a tie the earlier one stays."""
    plain = {
        model: replace(learned, dictionary=replace(learned.dictionary, fusion=None, model=model), views=None)
        for model in (plain_model, DEFAULT_READY_MODEL)
    }
    candidates = [*plain.values(), learned]
    results = [calibrate(candidate, wholes, limits) for candidate in candidates]
    # A slow method is tried on fewer events, which are the first of the others'.
    shared_events = min(len(result.right) for result in results)
    best = max(range(len(results)), key=lambda index: sum(results[index].right[:shared_events]))
    calibrations = {model: result.calibration for model, result in zip(plain, results, strict=False)}
    return replace(candidates[best].dictionary, plain_calibrations=calibrations), results[best]
