"""Keeping a dictionary's last queries, and learning from them."""

from collections.abc import Iterable, Mapping

from sparsefuse.client import options, records
from sparsefuse.client.bodies import body_of
from sparsefuse.client.inputs.paths import AnyPath
from sparsefuse.client.routes.common import WAV, Routes, dictionary_path, escaped, saved


class ReviewRoutes(Routes):
    def keep_queries(self, name: str, keep: int) -> records.Review:
        """From now on, keep that many of the last queries. 0 stops it, and removes those that were kept."""
        return self._service.fetch(records.Review, "PUT", _review_path(name), body_of({"keep": keep}))

    def review(self, name: str) -> records.Review:
        """The kept queries, the least sure first, and figures over them."""
        return self._service.fetch(records.Review, "GET", _review_path(name))

    def decide(
        self,
        name: str,
        *,
        add: Mapping[str, options.Text] | None = None,
        dismiss: Iterable[str] | None = None,
        reopen: Iterable[str] | None = None,
    ) -> records.Summary:
        """Add kept queries under their right labels, as one new version; dismiss others, or undo that. All go by id."""
        body = body_of({"add": add, "dismiss": list(dismiss or ()), "reopen": list(reopen or ())})
        return self._seen.note(self._service.fetch(records.Summary, "POST", _review_path(name), body))

    def query(self, name: str, id: str, *, points: int | None = None, channel: str | None = None) -> records.Drawing:
        """Like `event`, for a kept query."""
        path = f"{_review_path(name)}/{escaped(id)}"
        return self._service.fetch(records.Drawing, "GET", path, points=points, channel=channel)

    def query_sound(self, name: str, id: str, path: AnyPath | None = None, *, channel: str | None = None) -> bytes:
        """Like `event_sound`, for a kept query."""
        return saved(self._service.download(f"{_review_path(name)}/{escaped(id)}/sound", WAV, channel=channel), path)


def _review_path(name: str) -> str:
    return f"{dictionary_path(name)}/review"
