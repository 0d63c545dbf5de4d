"""Clips that several streams wait for are classified as one batch, which takes a fraction of the time."""

import threading
import time
from collections import deque
from concurrent.futures import Future
from dataclasses import replace

from app.web.work import Deadline
from solver import Answer, Classifier, Event
from solver.classify.options import MethodOptions

_Waiting = tuple[list[Event], Future[list[Answer]]]


class Together:
    """Nothing waits for company: a batch is whatever has come while the one before was solved."""

    def __init__(
        self, classifier: Classifier, method: MethodOptions, timeout_seconds: float, turns: threading.Semaphore
    ) -> None:
        """Whoever calls `classify` holds one of the `turns`, and lends it to others while waiting."""
        self._turns = turns
        self._deadline = Deadline(timeout_seconds, ends=0)
        self._classifier, self._method = replace(classifier, checkpoint=self._deadline.check), method
        self._waiting: deque[_Waiting] = deque()
        self._solving = threading.Lock()

    def classify(self, events: list[Event]) -> list[Answer]:
        answers: Future[list[Answer]] = Future()
        self._waiting.append((events, answers))
        self._turns.release()
        with self._solving:
            if not answers.done():
                self._solve([self._waiting.popleft() for _ in range(len(self._waiting))])
        self._turns.acquire()
        return answers.result()

    def _solve(self, batch: list[_Waiting]) -> None:
        try:
            answers = iter(self._classified([event for events, _ in batch for event in events]))
        except Exception as error:
            if len(batch) == 1:
                batch[0][1].set_exception(error)
                return
            for waiting in batch:  # one stream's fault must not end the others
                self._solve([waiting])
        else:
            for events, future in batch:
                future.set_result([next(answers) for _ in events])

    def _classified(self, events: list[Event]) -> list[Answer]:
        self._deadline.ends = time.monotonic() + self._deadline.seconds
        return self._classifier.classify(events, self._method.model, self._method.params, locate=False)
