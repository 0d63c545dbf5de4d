"""Checking a store for damage, and for what interrupted writes and old jobs left. It is safe beside a service."""

import time
from dataclasses import dataclass, field

from models_store.errors import DamagedError
from models_store.files.interface import PROBES, SCRATCH
from models_store.index import Index
from models_store.keys import KeyStore
from models_store.log import intact_copies
from models_store.store import Store
from models_store.versions import VersionFiles

JOBS_KEPT_SECONDS = 7 * 24 * 3600


@dataclass
class Findings:
    """What `verify` found: the number of versions checked, the damage, and the paths of needless files."""

    versions: int = 0
    damage: list[str] = field(default_factory=list)
    leftovers: list[str] = field(default_factory=list)


def verify(store: Store, grace_seconds: float) -> Findings:
    """Read every version whole, and report damage and leftover files. Nothing is changed.

    Files younger than `grace_seconds` are not called leftovers, since they may belong to a write under way.
    """
    findings, files, now = Findings(), store.files, time.time()

    def older(folder: str, seconds: float) -> list[str]:
        return [f"{folder}/{name}" for name, written in files.files(folder).items() if now - written >= seconds]

    findings.leftovers += older(SCRATCH, grace_seconds)
    findings.leftovers += [path for path in older("dictionaries", grace_seconds) if path.startswith(PROBES)]
    for name in store.names_ever_used():
        # Listed before the log is read, so that a version which appears meanwhile is not taken for a leftover.
        stored, queries, log = store.version_files(name), store.queries(name), store.log(name)
        candidates, old_queries = older(stored.folder, grace_seconds), set(older(queries.folder, grace_seconds))
        try:
            head = log.head()
        except DamagedError as error:
            findings.damage.append(f"{name}: {error}")
            continue
        index = Index.of(head.value)
        needed = set(stored.paths(index))
        findings.leftovers += [path for path in candidates if path not in needed]
        findings.leftovers += [path for path in queries.leftovers() if path in old_queries]
        findings.versions += len(index.versions)
        faults = (
            {f"{name}, its newest log record": _document_fault(store, log.path(head.number))} if head.number else {}
        )
        for number, file in index.versions.items():
            fault = _version_fault(stored, file) or _document_fault(store, stored.summary_path(file))
            if fault and file in Index.of(log.head().value).versions.values():  # and was not pruned meanwhile
                faults[f"{name}, version {number}"] = fault
        findings.damage += [f"{what}: {fault}" for what, fault in faults.items() if fault]
    keys = KeyStore(files).log
    if (numbers := keys.numbers()) and (fault := _document_fault(store, keys.path(numbers[-1]))):
        findings.damage.append(f"the keys: {fault}")
    for job in files.folders("jobs"):
        records = files.files(f"jobs/{job}/log")
        if not records or now - max(records.values()) > JOBS_KEPT_SECONDS:
            findings.leftovers += older(f"jobs/{job}", grace_seconds) + [
                f"jobs/{job}/log/{name}" for name in sorted(records)
            ]
    return findings


def _version_fault(stored: VersionFiles, identifier: str) -> str | None:
    try:
        stored.check(identifier)
    except DamagedError as error:
        return f"{stored.bundle_path(identifier)}: {error}"
    return None


def _document_fault(store: Store, path: str) -> str | None:
    copies = len(intact_copies(store.files.read(path) or b""))
    return [f"{path} is missing or damaged", f"{path} is damaged, though one of its two copies still serves", None][
        copies
    ]
