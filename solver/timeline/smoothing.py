"""The likeliest sequence of states when each change has a price (Viterbi), decided a fixed number of steps late."""

from collections import deque

import numpy as np

from solver.common.arrays import Array


class Smoother:
    """score_t(s) = log p_t(s) + max(score_{t-1}(s), max_r score_{t-1}(r) - price)"""

    def __init__(self, states: int, price: float, lag: int) -> None:
        self._price, self._lag = price, lag
        self._scores = np.zeros(states)
        self._latest_origins: Array = np.arange(states)
        self._origins: deque[Array] = deque()
        """For each undecided step, the state that each state is best reached from."""

    def step(self, logs: Array, is_free: bool = False) -> list[int]:
        """Take one step's log probabilities (states,). Returns the state of the step that is now decided, if any.

        If it `is_free`, a change into this step costs nothing.
        """
        changed = self._scores.max() - (0 if is_free else self._price)
        self._latest_origins = np.where(self._scores >= changed, np.arange(len(logs)), self._scores.argmax())
        self._origins.append(self._latest_origins)
        self._scores = np.maximum(self._scores, changed) + logs
        self._scores -= self._scores.max()
        if len(self._origins) <= self._lag:
            return []
        oldest = self.undecided()[0]
        self._origins.popleft()
        return [oldest]

    @property
    def has_just_changed(self) -> bool:
        """Whether the likeliest path changes its state in the latest step."""
        state = self._scores.argmax()
        return bool(self._latest_origins[state] != state)

    def undecided(self) -> list[int]:
        """The likeliest states of the steps that `step` has not returned yet, oldest first."""
        path, state = [], int(self._scores.argmax())
        for origins in reversed(self._origins):
            path.append(state)
            state = int(origins[state])
        return path[::-1]
