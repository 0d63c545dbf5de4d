"""Listing, naming, comparing, promoting and pruning the versions of a dictionary."""

from typing import Unpack

from sparsefuse.client import options, records
from sparsefuse.client.bodies import body_of
from sparsefuse.client.inputs.data import Data
from sparsefuse.client.inputs.labels import Labels
from sparsefuse.client.options import Version
from sparsefuse.client.routes.common import Routes, dictionary_path, escaped, only_guards, with_events, without_guards
from sparsefuse.errors import InvalidInputError


class VersionRoutes(Routes):
    """The client's methods for managing versions. Wherever they take a version's number, an alias will do."""

    def versions(self, name: str) -> list[records.Summary]:
        """List the summaries of a dictionary's versions, oldest first."""
        history = self._service.fetch(records.History, "GET", f"{dictionary_path(name)}/versions")
        return list(map(self._seen.note, history.versions))

    def compare(
        self, name: str, version: Version, data: Data = None, labels: Labels = None, **given: Unpack[options.Compare]
    ) -> records.Comparison:
        """Find the answers that `version` gives differently from the current one, or from the one in `against`.

        They are compared on `data`, with any `labels`, or without that on the queries that are kept for review.
        """
        if data is None and labels is not None:
            raise InvalidInputError("there are labels, but no events for them")
        fields = {**given, "version": version}
        body = body_of(fields) if data is None else with_events(fields, data, labels)
        return self._service.fetch(records.Comparison, "POST", f"{dictionary_path(name)}/compare", body)

    def promote(
        self, name: str, version: Version, *, version_id: str | None = None, **guard: Unpack[options.Guard]
    ) -> records.Summary:
        """Make `version` the current one. With `version_id`, it must still be that very version."""
        body = body_of({"version": version, "version_id": version_id, **without_guards(guard)})
        return self._write("PUT", f"{dictionary_path(name)}/current", body, guard)

    def rollback(
        self,
        name: str,
        version: Version | None = None,
        *,
        version_id: str | None = None,
        **guard: Unpack[options.Guard],
    ) -> records.Summary:
        """Make `version` the current one; by default the one that the current one replaced. No version is removed."""
        if version is None:
            if guard.get("idempotency_key"):
                raise InvalidInputError(
                    "a rollback with an idempotency key must name its version, to be the same twice"
                )
            previous = self._previous_version(name)
            version, version_id = previous.version, version_id or previous.version_id
        body = body_of({"version": version, "version_id": version_id, "rollback": True, **without_guards(guard)})
        return self._write("PUT", f"{dictionary_path(name)}/current", body, guard)

    def set_alias(
        self, name: str, alias: str, version: Version, *, version_id: str | None = None, **guard: Unpack[options.Guard]
    ) -> records.Summary:
        """Make `alias` stand for `version`, which pruning then spares."""
        body = body_of({"version": version, "version_id": version_id, **without_guards(guard)})
        return self._write("PUT", _alias_path(name, alias), body, guard)

    def remove_alias(self, name: str, alias: str, **guard: Unpack[options.Guard]) -> None:
        """Remove an alias. Its version stays."""
        self._service.delete(_alias_path(name, alias), only_guards(guard))

    def prune(self, name: str, keep: int, **guard: Unpack[options.Guard]) -> list[records.Summary]:
        """Remove all versions but the `keep` newest, the current one and those with an alias. Returns the rest."""
        path = f"{dictionary_path(name)}/versions"
        return self._service.fetch(records.History, "DELETE", path, headers=only_guards(guard), keep=keep).versions

    def _previous_version(self, name: str) -> records.Summary:
        """Find the version that the current one replaced, or if that is pruned, the last before it that was live."""
        have_been_live = {summary.version: summary for summary in self.versions(name) if not summary.staged}
        current = next((summary for summary in have_been_live.values() if summary.current), None)
        if current and (replaced := have_been_live.get(current.replaced or current.parent or 0)):
            return replaced
        earlier = [summary for number, summary in have_been_live.items() if current and number < current.version]
        if not earlier:
            raise InvalidInputError(f'"{name}" has no version before its current one')
        return earlier[-1]


def _alias_path(name: str, alias: str) -> str:
    return f"{dictionary_path(name)}/aliases/{escaped(alias)}"
