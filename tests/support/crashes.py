"""Run as a program: kill a writer with SIGKILL at every step of every kind of write, and check the store after each."""

import itertools
import os
import shutil
import signal
import sys
from functools import cache
from pathlib import Path

from models_store import NotFoundError, Store, verification
from models_store.codec import events_digest
from solver import fit
from solver.common.limits import Limits
from solver.curation.correction import Correction, corrected
from solver.learning.extension import extend
from tests.support.data import feature_events

DISK_CALLS = ("open", "write", "flush", "fsync", "link", "unlink", "mkdir")


@cache
def fitted(per_class):
    return fit(feature_events(per_class))


def once_for_each_dictionary(change):
    """Fitting takes most of a write's time, and touches no disk."""
    results = {}

    def remembered(dictionary):
        key = dictionary.fingerprint
        if key not in results:
            results[key] = change(dictionary)
        return results[key]

    return remembered


@once_for_each_dictionary
def relabelled(dictionary):
    return corrected(dictionary, Correction(relabel={0: "buzz"}), Limits())


@once_for_each_dictionary
def added(dictionary):
    """Only once, so that a write which got through unacknowledged can be repeated."""
    event = feature_events(1, seed=5)[0].replace(id="new")
    return dictionary if dictionary.events[-1].id == "new" else extend(dictionary, [event], Limits())


WRITES = {
    "first upload": lambda store: store.put("new", fitted(4)),
    "upload": lambda store: store.put("d", fitted(4)),
    "correction": lambda store: store.update("d", "correct", relabelled),
    "addition": lambda store: store.update("d", "add", added),
    "roll back": lambda store: store.set_current("d", 1),
    "prune": lambda store: store.prune("d", 1),
    "delete": lambda store: store.delete("d"),
}


def contents(folder, describe=len):
    store = Store(folder)
    return {
        name: [
            (v["version"], v["current"], describe(store.get(name, v["version"]).dictionary.events))
            for v in store.versions(name)
        ]
        for name in store.names()
    }


def write_until_killed(folder, write, step):
    """Whether the write got through. It dies before its `step`th call that touches the disk."""
    if not (child := os.fork()):
        calls = itertools.count()

        def watch(frame, event, function):
            if event == "c_call" and function.__name__ in DISK_CALLS and next(calls) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.setprofile(watch)
        write(Store(folder))
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return status == 0


def exact_contents(folder):
    return contents(folder, events_digest)


def main(root):
    start, folder, kills = root / "start", root / "store", 0
    for per_class in (2, 3):
        Store(start).put("d", fitted(per_class))
    for write in WRITES.values():
        shutil.copytree(start, root / "after")
        write(Store(root / "after"))
        before, after = exact_contents(start), exact_contents(root / "after")
        shutil.rmtree(root / "after")
        for step in range(200):
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(start, folder)
            acknowledged = write_until_killed(folder, write, step)
            found, store = exact_contents(folder), Store(folder)
            assert found in ([after] if acknowledged else [before, after]), (step, found)
            findings = verification.verify(store, 0)
            assert not findings.damage
            for path in findings.leftovers:
                store.files.remove(path)
            assert exact_contents(folder) == found
            assert len(list(folder.rglob("*.bin"))) == sum(map(len, found.values()))
            assert found or not list(folder.rglob("*.events"))
            try:
                write(store)
            except NotFoundError:
                assert found == after
            assert exact_contents(folder) == after
            if acknowledged:
                break
            kills += 1
    print(kills)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
