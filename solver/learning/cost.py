"""A cost model. Plans go by it rather than by the clock, so that they are the same on any machine."""

import math
from collections.abc import Collection

from solver.common.sampling import MOST_LANDMARKS
from solver.dictionary.dictionary import Dictionary
from solver.problem.models import MODELS


def seconds_an_event(dictionary: Dictionary, model: str, channels: Collection[str] | None = None) -> float:
    """Estimate the time to answer a usual event on these `channels`, by default all.

    It is for one core, and within a factor of about three.
    """
    preset, segments, atoms = MODELS[model], dictionary.usual_segments, len(dictionary.atoms)
    representation = dictionary.representation()
    scale = representation.scale(segments, channels or dictionary.features)
    embedding = 3e-10 * scale.columns * atoms * scale.features
    if not preset.sparse:
        return 2e-4 + embedding
    row_length = atoms if preset.kernel else scale.features + min(atoms, scale.features)
    solving = 1.5e-8 * scale.columns / math.sqrt(segments) * atoms * row_length
    solving *= representation.relative_cost
    return 2e-3 + embedding + solving * (3 if preset.nuisance and representation.absorbs_interference else 1)


def seconds_to_fuse(dictionary: Dictionary) -> float:
    """Estimate the time to learn a fused dictionary from these events, without calibrating it."""
    assert dictionary.extractor is not None
    atoms, lengths = len(dictionary.atoms), dictionary.extractor.lengths
    transforming = atoms * (1.2e-6 * sum(lengths.values()) + 3e-4 * len(lengths))
    weighting = 5e-6 * min(atoms, MOST_LANDMARKS) ** 2
    return transforming + weighting
