"""Making, correcting and looking at dictionaries."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from sparsefuse.client import options, records
from sparsefuse.client.bodies import body_of
from sparsefuse.client.inputs.data import Data
from sparsefuse.client.inputs.labels import Labels
from sparsefuse.client.inputs.paths import AnyPath
from sparsefuse.client.options import Version
from sparsefuse.client.routes.common import (
    WAV,
    Routes,
    dictionary_path,
    escaped,
    only_guards,
    saved,
    with_events,
    without_guards,
)


class DictionaryRoutes(Routes):
    """The client's methods for making, correcting and reading dictionaries."""

    def upload(
        self, name: str, data: Data, labels: Labels = None, *, groups: Labels = None, **given: Unpack[options.Upload]
    ) -> records.Summary:
        """Create the dictionary `name`, or a new version that replaces its events, from labelled events.

        `data` is paths, arrays, mappings or DataFrames. `labels` and `groups` hold a value for each event of an array
        or a list. Events of one group, such as a session or a person, are held out together.
        With `activate=False`, here and in every other change, the version is staged and the current one stays.
        """
        body = with_events(without_guards(given), data, labels, groups)
        return self._write("PUT", dictionary_path(name), body, given)

    def add(
        self, name: str, data: Data, labels: Labels = None, *, groups: Labels = None, **given: Unpack[options.Addition]
    ) -> records.Summary:
        """Make a new version with these events added."""
        body = with_events(without_guards(given), data, labels, groups)
        return self._write("POST", f"{dictionary_path(name)}/events", body, given, repeatable=False)

    def correct(
        self,
        name: str,
        *,
        relabel: Mapping[int, options.Text] | None = None,
        remove: Iterable[int] | None = None,
        rename: Mapping[str, options.Text] | None = None,
        **given: Unpack[options.Change],
    ) -> records.Summary:
        """Make a new version with events relabelled or removed, by their indices, and classes renamed or merged.

        If `version` is given and is no longer the current one, this raises `ConflictError` and changes nothing.
        The check uses `version_id`: by default the id under which this client last listed that version's events.
        """
        fields = {"relabel": _with_text_keys(relabel), "remove": list(() if remove is None else remove)}
        version = given.get("version")
        # A repeat must send the same, whatever summaries have been fetched in between.
        seen = (
            self._seen.listed.get((name, version)) if given.get("idempotency_key") else self._seen.id_of(name, version)
        )
        version_id = given.get("version_id") or seen
        body = body_of({**fields, "rename": _with_text_keys(rename), **without_guards(given), "version_id": version_id})
        return self._write("PATCH", f"{dictionary_path(name)}/events", body, given, repeatable=False)

    def relearn(
        self,
        name: str,
        *,
        defaults: options.Method | None = None,
        **given: Unpack[options.Change],
    ) -> records.Summary:
        """Make a new version by learning the stored events again, with other `defaults` if they are given.

        `defaults={}` leaves the model to the service. `version` and `version_id` are checked as `correct` checks them.
        """
        return self._write(
            "PATCH", dictionary_path(name), body_of({"defaults": defaults, **without_guards(given)}), given
        )

    def dictionaries(self) -> records.Listing:
        """List the service's dictionaries, each with the summary of its current version."""
        listing = self._service.fetch(records.Listing, "GET", "/dictionaries")
        for summary in listing:
            self._seen.note(summary)
        return listing

    def summary(self, name: str, version: Version | None = None) -> records.Summary:
        """Fetch the summary of a dictionary's version, by default the current one."""
        return self._seen.note(self._service.fetch(records.Summary, "GET", dictionary_path(name), version=version))

    def export(
        self, name: str, path: AnyPath | None = None, *, version: Version | None = None, fitted: bool = False
    ) -> bytes:
        """Export a version as one file for `upload`. With `path`, it is also written there.

        It is an .npz of the events and options; or if `fitted`, a .sparsefuse file, which `sparsefuse.load` takes too.
        """
        route = f"{dictionary_path(name)}/export"
        return saved(self._service.download(route, version=version, fitted="true" if fitted else None), path)

    def delete(self, name: str, **guard: Unpack[options.Guard]) -> None:
        """Remove the dictionary with all its versions."""
        self._service.delete(dictionary_path(name), only_guards(guard))

    def events(self, name: str, version: Version | None = None) -> list[records.MappedEvent]:
        """List the training events, each with its index, its held-out prediction and how suspect its label is."""
        listing = self._service.fetch(records.EventMap, "GET", f"{dictionary_path(name)}/events", version=version)
        for known_as in {listing.version, version or listing.version}:
            self._seen.listed[name, known_as] = listing.version_id
        return listing.events

    def event(
        self,
        name: str,
        index: int,
        *,
        version: Version | None = None,
        points: int | None = None,
        channel: str | None = None,
    ) -> records.DrawnEvent:
        """Fetch a training event's waveforms, reduced to about `points` a channel, and one channel's spectrogram."""
        path = f"{dictionary_path(name)}/events/{escaped(index)}"
        return self._service.fetch(records.DrawnEvent, "GET", path, version=version, points=points, channel=channel)

    def event_sound(
        self,
        name: str,
        index: int,
        path: AnyPath | None = None,
        *,
        version: Version | None = None,
        channel: str | None = None,
    ) -> bytes:
        """Fetch a training event as a WAV file to listen to. With `path`, it is also written there."""
        route = f"{dictionary_path(name)}/events/{escaped(index)}/sound"
        return saved(self._service.download(route, WAV, version=version, channel=channel), path)

    def samples(self, name: str) -> list[str]:
        """List the names of the sample recordings that the service offers for this dictionary."""
        return self._service.fetch(records.Samples, "GET", f"{dictionary_path(name)}/samples").samples

    def sample(self, name: str, file: str) -> bytes:
        """Download one of the recordings that `samples` lists."""
        return self._service.download(f"{dictionary_path(name)}/samples/{escaped(file)}")


def _with_text_keys(mapping: Mapping[Any, options.Text] | None) -> dict[str, options.Text]:
    """Convert the keys to text, since JSON takes no NumPy number as a key."""
    return {} if mapping is None else {str(key): value for key, value in mapping.items()}
