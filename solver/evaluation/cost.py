"""A rough price for a solve. Plans go by it rather than by the clock, so that they are the same on any machine."""

import math

from solver.problem.models import MODELS


def seconds_an_event(model: str, sensors: int, atoms: int, width: int, segments: int) -> float:
    """Within a factor of about three, on one core."""
    preset = MODELS[model]
    embedding = 3e-10 * sensors * segments * atoms * width
    if not preset.sparse:
        return 2e-4 + embedding
    solving = 1.5e-8 * sensors * math.sqrt(segments) * atoms * (atoms if preset.kernel else width + min(atoms, width))
    return 2e-3 + embedding + solving * (3 if preset.nuisance else 1)
