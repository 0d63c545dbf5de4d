"""Job records that any replica can read.

    jobs/<id>/log/<n>   the job's state
    jobs/<id>/request   its options and events, until it ends
    jobs/<id>/digest    that of the request, if it came with an idempotency key

The process that owns a job renews its record. A record that nobody has renewed for a while belongs to a dead process.
"""

import re
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from models_store.errors import DamagedError, NotFoundError
from models_store.files.interface import READERS, Files, remove_unused
from models_store.job_requests import JobRequest
from models_store.log import ConcurrentWriteError, Log, Record, retried
from models_store.versions import Version
from models_store.write_options import Idempotency
from solver.common.errors import quote

RENEW_SECONDS = 3
STALE_SECONDS = 30
ENDED = ("done", "failed", "cancelled")
_ID_DIGITS = 24

Job = dict[str, Any]


class Jobs:
    """Creates, reads and updates the job records in a store."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._heads: dict[str, Record] = {}
        """The last record seen of each job under way, which spares listing its long log."""
        self._ended: dict[str, Job] = {}
        """The records of ended jobs without their results, which spares reading them for each listing."""

    def create(self, kind: str, subject: Version | str, request: JobRequest) -> tuple[Job, bool]:
        """Store a request, and return the record of a queued job for it, and whether that job is new.

        `subject` is the version that the job works on, or the name of the dictionary that it uploads.
        An idempotency key gives the job its id, so of two replicas that are sent one request, only one makes it.
        """
        idempotency = request.write.idempotency
        identifier = idempotency.token[:_ID_DIGITS] if idempotency else secrets.token_hex(_ID_DIGITS // 2)
        job = {
            "id": identifier,
            "kind": kind,
            **_described(subject),
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "created_by": request.write.author,
            "state": "queued",
            "progress": 0.0,
            "stage": "waiting",
            "result": None,
            "error": None,
            "renewed": time.time(),
        }
        if idempotency and not self.files.create(f"jobs/{identifier}/digest", idempotency.request.encode()):
            idempotency.refuse_reuse()
        self.files.create(f"jobs/{identifier}/request", request.to_bytes())
        if self._log(identifier).append(Record(0, {}), job):
            return job, True
        return self.get(identifier), False

    def started_by(self, idempotency: Idempotency) -> Job | None:
        """Find the job that this request started when it was first sent."""
        identifier = idempotency.token[:_ID_DIGITS]
        if (digest := self.files.read(f"jobs/{identifier}/digest")) is None:
            return None
        if digest.decode(errors="replace") != idempotency.request:
            idempotency.refuse_reuse()
        with suppress(NotFoundError):
            return self.get(identifier)
        return None

    def all(self) -> list[Job]:
        """Read every job's record, without its result, newest first. One that cannot be read is left out."""
        with ThreadPoolExecutor(READERS) as readers:
            jobs = list(filter(None, readers.map(self._without_result, self.files.folders("jobs"))))
        self._ended = {job["id"]: job for job in jobs if job["state"] in ENDED}
        return sorted(jobs, key=lambda job: (job["created"], job["renewed"]), reverse=True)

    def request(self, identifier: str) -> JobRequest:
        """Read the options and events of a job that has not ended."""
        return JobRequest.from_bytes(self.files.read(f"jobs/{identifier}/request") or b"")

    def get(self, identifier: str) -> Job:
        """Read a job's record, first marking the job as failed if its process has stopped renewing it."""
        job = self.change(identifier)
        if job["state"] not in ENDED and time.time() - job["renewed"] > STALE_SECONDS:
            return self.fail(
                identifier, f"its process died: nothing was heard from it for {STALE_SECONDS} s; start it again"
            )
        return job

    def fail(self, identifier: str, reason: str) -> Job:
        """Mark a job as failed, unless it has ended already."""
        return self.change(identifier, state="failed", error=reason)

    def change(self, identifier: str, **changes: Any) -> Job:
        """Apply `changes` to a job's record, renew it and return it. Without any, only read it.

        A job that has ended stays as it is, and one that is saving cannot be cancelled.
        """
        log = self._log(identifier)

        def attempt() -> Job:
            head = log.head(self._heads.pop(identifier, None))
            if head.value and head.value["state"] not in ENDED:
                self._heads[identifier] = head
            if not head.value:
                raise NotFoundError(f"there is no job {quote(identifier)}; it may have been pruned")
            too_late = changes.get("state") == "cancelled" and head.value["stage"] == "saving"
            if not changes or head.value["state"] in ENDED or too_late:
                return head.value
            job = {**head.value, **changes, "renewed": time.time()}
            freed = [f"jobs/{identifier}/request"] if job["state"] in ENDED else []
            if not log.append(head, job, freed):
                raise ConcurrentWriteError
            remove_unused(self.files, freed)
            return job

        return {"created_by": None, **retried(attempt)}  # earlier releases did not record that

    def _without_result(self, identifier: str) -> Job | None:
        with suppress(NotFoundError, DamagedError):
            return self._ended.get(identifier) or self.get(identifier) | {"result": None}
        return None

    def _log(self, identifier: str) -> Log:
        if not re.fullmatch(rf"[0-9a-f]{{{_ID_DIGITS}}}", identifier):
            raise NotFoundError(f"there is no job {quote(identifier)}; use the id that started it")
        return Log(self.files, f"jobs/{identifier}/log")


def _described(subject: Version | str) -> Job:
    if isinstance(subject, str):
        return {"dictionary": subject, "version": 0, "fingerprint": ""}
    return {"dictionary": subject.name, "version": subject.number, "fingerprint": subject.dictionary.atoms.fingerprint}
