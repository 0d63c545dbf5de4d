"""The likeliest sequence of states when each change has a price (Viterbi), decided a fixed number of steps late."""

from collections import deque

import numpy as np

from solver.common.arrays import Array


class Smoother:
    """score_t(s) = log p_t(s) + max(score_{t-1}(s), max_r score_{t-1}(r) - price)"""

    def __init__(self, states: int, price: float, lag: int) -> None:
        self._price, self._lag = price, lag
        self._scores = np.zeros(states)
        self._origins: deque[Array] = deque()
        """For each undecided step, the state that each state is best reached from."""

    def step(self, logs: Array) -> list[int]:
        """Take one step's log probabilities (states,). Returns the state of the step that is now decided, if any."""
        changed = self._scores.max() - self._price
        self._origins.append(np.where(self._scores >= changed, np.arange(len(logs)), self._scores.argmax()))
        self._scores = np.maximum(self._scores, changed) + logs
        self._scores -= self._scores.max()
        if len(self._origins) <= self._lag:
            return []
        oldest = self.undecided()[0]
        self._origins.popleft()
        return [oldest]

    def undecided(self) -> list[int]:
        """The likeliest states of the steps that `step` has not returned yet, oldest first."""
        path, state = [], int(self._scores.argmax())
        for origins in reversed(self._origins):
            path.append(state)
            state = int(origins[state])
        return path[::-1]
