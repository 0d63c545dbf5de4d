"""Keeping a dictionary's last queries, and learning from them."""

from collections.abc import Iterable, Mapping
from typing import Unpack

from sparsefuse.client import options, records
from sparsefuse.client.bodies import body_of
from sparsefuse.client.inputs.paths import AnyPath
from sparsefuse.client.routes.common import WAV, Routes, dictionary_path, escaped, only_guards, saved, without_guards


class ReviewRoutes(Routes):
    """The client's methods for keeping and reviewing queries."""

    def keep_queries(self, name: str, keep: int, **guard: Unpack[options.Guard]) -> records.Review:
        """Keep the last `keep` queries from now on. 0 stops it, and removes those that were kept."""
        return self._service.fetch(
            records.Review, "PUT", _review_path(name), body_of({"keep": keep}), headers=only_guards(guard)
        )

    def review(self, name: str) -> records.Review:
        """Fetch the kept queries, the least confident first, with statistics of their answers."""
        return self._service.fetch(records.Review, "GET", _review_path(name))

    def decide(
        self,
        name: str,
        *,
        add: Mapping[str, options.Text] | None = None,
        dismiss: Iterable[str] | None = None,
        reopen: Iterable[str] | None = None,
        **given: Unpack[options.Change],
    ) -> records.Summary:
        """Add kept queries under their true labels, as one new version; dismiss others, or reopen dismissed ones.

        The first three options take the ids of queries. `add` maps each id to its label.
        """
        body = body_of(
            {"add": add, "dismiss": list(dismiss or ()), "reopen": list(reopen or ()), **without_guards(given)}
        )
        return self._write("POST", _review_path(name), body, given)

    def query(self, name: str, id: str, *, points: int | None = None, channel: str | None = None) -> records.Drawing:
        """Fetch a kept query's waveforms, reduced to about `points` a channel, and one channel's spectrogram."""
        path = f"{_review_path(name)}/{escaped(id)}"
        return self._service.fetch(records.Drawing, "GET", path, points=points, channel=channel)

    def query_sound(self, name: str, id: str, path: AnyPath | None = None, *, channel: str | None = None) -> bytes:
        """Fetch a kept query as a WAV file to listen to. With `path`, it is also written there."""
        return saved(self._service.download(f"{_review_path(name)}/{escaped(id)}/sound", WAV, channel=channel), path)


def _review_path(name: str) -> str:
    return f"{dictionary_path(name)}/review"
