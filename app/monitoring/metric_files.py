"""The files through which the workers of one service add up their metrics."""

import os
import re
from contextlib import suppress
from pathlib import Path

from prometheus_client import CollectorRegistry, multiprocess, values

_KINDS = ("counter", "histogram", "gauge_livesum")
_GAUGE_FILE = re.compile(r"gauge_livesum_(?P<owner>(?P<pid>\d+)-\d+)\.db")


class MetricFiles:
    """Manages this worker's files for prometheus_client's multiprocess mode.

    prometheus_client maps one file for each kind of metric, and opens new ones when their owner's name changes. That is
    how a worker recovers when a cleaner of temporary files removes them. Its counts then start from zero, as after a
    restart.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._generation = folder, 0
        self._create(self._generation)
        values.ValueClass = values.MultiProcessValue(lambda: _owner(self._generation))

    def are_in_place(self) -> bool:
        """Whether all of this worker's files still exist."""
        return all(map(os.path.exists, self._paths(self._generation)))

    def renew(self) -> None:
        """Switch to a new set of files. If that fails, counting goes on in the old maps, unseen by other workers."""
        with suppress(OSError):
            self._create(self._generation + 1)
            multiprocess.mark_process_dead(_owner(self._generation), self._folder)
            self._generation += 1

    def summed(self) -> CollectorRegistry:
        """Build a registry that adds up the metrics of all workers, without the gauges of dead ones."""
        # A killed worker's counts stay, but nothing waits in its queue any more.
        for gauge in filter(None, map(_GAUGE_FILE.fullmatch, os.listdir(self._folder))):
            if _has_ended(int(gauge["pid"])):
                multiprocess.mark_process_dead(gauge["owner"], self._folder)
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry, self._folder)
        return registry

    def admit(self, dictionary: str, most: int) -> bool:
        """Claim one of `most` places for a dictionary's name, among those that all workers have claimed."""
        places = self._folder / "dictionaries"
        places.mkdir(exist_ok=True)
        if len(os.listdir(places)) < most:
            (places / dictionary).touch()
        return (places / dictionary).exists()

    def _create(self, generation: int) -> None:
        self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder.mkdir(exist_ok=True)
        for path in self._paths(generation):
            Path(path).touch()

    def _paths(self, generation: int) -> list[str]:
        return [f"{self._folder}/{kind}_{_owner(generation)}.db" for kind in _KINDS]


def _owner(generation: int) -> str:
    return f"{os.getpid()}-{generation}"


def _has_ended(pid: int) -> bool:
    try:
        if os.name == "posix":  # elsewhere, any signal kills
            os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False
