"""What is known about one answer before anyone says how sure it is."""

from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays


class Evidence(NamedTuple):
    """The measurements of one answer, from which its probabilities and novelty are computed."""

    residuals: Array
    """(C,) each class's residual."""
    unexplained: float
    """The residual of a class that gets no weight."""
    misfit: float
    """The share of the query that the winning class does not rebuild."""
    distances: Array
    """(V,) squared, to the winning class's nearest atom in each view. Without views there is one."""
    present: Array
    """(K,) which channels the query has."""
    noisy: bool
    """Whether it was compared with the training events under noise."""
    snr_db: float | None
    is_mere_hiss: bool
    features: Arrays
    """Per usable channel, the query's features (T, N) before scaling."""
    turned: bool = False
    """Whether a device looks turned."""

    @property
    def is_usual(self) -> bool:
        """Whether the query has all channels, and is neither noisy nor turned."""
        return bool(self.present.all()) and not self.noisy and not self.turned

    @property
    def winner(self) -> int:
        """The index of the class with the smallest residual."""
        return int(self.residuals.argmin())


class Observation(NamedTuple):
    """An answer about a held-out event."""

    evidence: Evidence
    truth: int
    distances_to_others: Array
    """(V,) squared, to the nearest atom of any class but the winner."""

    @property
    def is_right(self) -> bool:
        """Whether the true class has the smallest residual. A tie does not count."""
        residuals = self.evidence.residuals
        return bool(residuals[self.truth] < np.delete(residuals, self.truth).min(initial=np.inf))
