"""The client: a method for each route of the service."""

import os
from contextlib import suppress
from typing import Self

from sparsefuse.client.connection import Connection, Progress
from sparsefuse.client.routes.answers import AnswerRoutes
from sparsefuse.client.routes.common import SeenVersions
from sparsefuse.client.routes.dictionaries import DictionaryRoutes
from sparsefuse.client.routes.jobs import JobRoutes
from sparsefuse.client.routes.keys import KeyRoutes
from sparsefuse.client.routes.review import ReviewRoutes
from sparsefuse.client.routes.versions import VersionRoutes
from sparsefuse.errors import UnreachableError

DEFAULT_URL = "http://127.0.0.1:8000"


class Client(DictionaryRoutes, VersionRoutes, ReviewRoutes, AnswerRoutes, JobRoutes, KeyRoutes):
    """Talks to a running service. It may be shared between threads.

    `url` and `api_key` default to SPARSEFUSE_URL and SPARSEFUSE_API_KEY. `timeout` is the longest silence, in seconds.
    When the service asks for a pause, the client waits and tries again, for up to `retry_seconds` in all.
    `progress` is called with the share done and what is under way, during uploads and jobs.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = 3600,
        retry_seconds: float = 30,
        progress: Progress = lambda share, stage: None,
    ) -> None:
        if url is None:  # an empty one is a slip, and must not reach another service
            url = os.environ.get("SPARSEFUSE_URL") or DEFAULT_URL
        key = api_key or os.environ.get("SPARSEFUSE_API_KEY") or os.environ.get("SPARSEFUSE_READ_ONLY_API_KEY")
        self._service = Connection(url, key, timeout, retry_seconds, progress)
        self._progress, self._seen = progress, SeenVersions()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. The client cannot be used afterwards."""
        self._service.close()

    def is_live(self) -> bool:
        """Whether the service is running."""
        return self._is_healthy("/health/live")

    def is_ready(self) -> bool:
        """Whether the service is ready to take requests."""
        return self._is_healthy("/health/ready")

    def metrics(self) -> str:
        """Fetch the service's metrics, in Prometheus's text format."""
        return self._service.request("GET", "/metrics").text

    def _is_healthy(self, path: str) -> bool:
        with suppress(UnreachableError):
            return self._service.send_once("GET", path).is_success
        return False
