"""What the service adds around the solver: overhead, batches, workers, shared memory, cold starts and Redis faults."""

import argparse
import http.client
import json
import signal
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import orjson
import redis

from app.core.events import to_event
from app.routes.classify import OneEvent
from app.settings import Settings
from app.web.bodies import Body
from benchmarks import shapes
from benchmarks.common import hardware, print_table
from tests.support.api import upload
from tests.support.data import as_json
from tests.support.servers import Redis, Service, temporary_service


def body(name: str, model: str, **fields: object) -> bytes:
    return orjson.dumps({"dictionary": name, "model": model, **fields})


def post_all(service: Service, bodies: list[bytes], path: str = "/classify", reconnect: bool = False) -> list[tuple]:
    """Each request's seconds and answer. The standard library's client is used because it adds the least."""
    timed = []
    with closing(http.client.HTTPConnection("127.0.0.1", service.port, timeout=300)) as connection:
        for data in bodies:
            started = time.perf_counter()
            connection.request("POST", path, data, {"Content-Type": "application/json"})
            answer = connection.getresponse().read()
            timed.append((time.perf_counter() - started, json.loads(answer)))
            if reconnect:
                connection.close()
    return timed


def small_shape(folder: Path | None):
    training, events = (
        shapes.training(folder, shapes.SMALL),
        [as_json(e, False) for e in shapes.queries(folder, shapes.SMALL, 252)],
    )
    with temporary_service() as service:
        upload(service.http, "small", training, scaling="unit")
        for model in ("ms-jsr", "ms-kerjsr", "ms-gjsr+l"):
            singles = post_all(service, [body("small", model, **event) for event in events[:1] + events])[1:]
            batch = min(
                seconds
                for seconds, _ in post_all(service, [body("small", model, events=events)] * 3, "/classify/batch")
            )
            total = sum(seconds for seconds, _ in singles)
            rates = f"{len(events) / total:,.0f} and {len(events) / batch:,.0f} ({total / batch:.1f}x)"
            yield f"Events a second, one by one and as a batch of 252: `{model}`", rates
            if model == "ms-jsr":
                outside = statistics.median(seconds - answer["solver"]["seconds"] for seconds, answer in singles)
                logged = [
                    entry["ms"]
                    for entry in map(json.loads, service.output().splitlines())
                    if entry.get("path") == "/classify"
                ]
                inside = statistics.median(
                    ms - 1e3 * answer["solver"]["seconds"] for ms, (_, answer) in zip(logged[1:], singles, strict=True)
                )
                yield (
                    "A warm `/classify` outside the solver: by the service's log, and as a client sees it",
                    f"{inside:.1f} and {1e3 * outside:.1f} ms",
                )
    rates = []
    for workers in (1, 2):
        with temporary_service(workers=workers, log_level="warning") as service, ThreadPoolExecutor(8) as clients:
            upload(service.http, "small", training, scaling="unit")
            bodies = [body("small", "ms-kerjsr", **event) for event in events[:150]]
            for _ in range(2):  # the first round warms every worker
                started = time.perf_counter()
                list(clients.map(lambda _, bodies=bodies: post_all(service, bodies, reconnect=True), range(8)))
            rates.append(8 * len(bodies) / (time.perf_counter() - started))
    yield (
        "Requests a second, one and two workers: `ms-kerjsr`",
        f"{rates[0]:.0f} and {rates[1]:.0f} ({rates[1] / rates[0]:.2f}x)",
    )


def large_shape(folder: Path | None):
    event = as_json(shapes.queries(folder, shapes.LARGE, 2)[0], False)
    data, settings, times = body("large", "ms-kerjsr", **event), Settings(), []
    for _ in range(21):
        started = time.perf_counter()
        to_event(Body(data, {"content-type": "application/json"}, {}, settings).parse(OneEvent)[0], settings)
        times.append(time.perf_counter() - started)
    yield f"Reading a {len(data) / 1e6:.1f} MB JSON body", f"{1e3 * statistics.median(times):.1f} ms"

    with tempfile.TemporaryDirectory() as store, Redis() as cache:
        with Service(store) as service:
            upload(service.http, "large", shapes.training(folder, shapes.LARGE), scaling="unit")
        for model in ("ms-jsr", "ms-kerjsr", "ms-kergjsr+l"):
            figures = []
            for _ in range(2):
                with Service(store, redis_url=cache.url) as service:
                    first, warm = post_all(service, [body("large", model, **event)] * 2)
                figures.append(f"{first[0]:.2f} s ({first[1]['solver']['cache']})")
            with redis.Redis.from_url(cache.url) as client:
                client.flushall()
            yield f"First answer after a start: `{model}`", f"{', '.join(figures)}; then {warm[0]:.2f} s"
        with Service(store, workers=2) as service:
            post_all(service, [data] * 40, reconnect=True)
            maps = [m for process in service.family() for m in process.memory_maps() if "/sparsefuse-" in m.path]
            seen, held = (sum(getattr(m, field) for m in maps) / 1e6 for field in ("rss", "pss"))
            yield (
                "Memory for the matrices of two workers",
                f"{held:.0f} MB shared, instead of {seen:.0f} MB for a copy each",
            )


def redis_faults(folder: Path | None):
    training, event = shapes.training(folder, shapes.SMALL), as_json(shapes.queries(folder, shapes.SMALL, 2)[0], False)
    for fault, number in (("frozen", signal.SIGSTOP), ("stopped", signal.SIGKILL)):
        with Redis() as cache, temporary_service(redis_url=cache.url) as service:
            upload(service.http, "small", training)
            cache.popen.send_signal(number)
            bodies = [
                body("small", "ms-kerjsr", params={"kernel": {"kind": "rbf", "eta": 1 + n / 500}}, **event)
                for n in range(300)
            ]
            yield (
                f"The slowest of 300 uncached answers with Redis {fault}",
                f"{max(s for s, _ in post_all(service, bodies)):.2f} s",
            )
            cache.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds cwru_bearing; without it the data is simulated")
    folder = parser.parse_args().folder
    print(hardware(), "real data" if folder else "simulated data", sep="; ")
    for title, measure in (("Small shape", small_shape), ("Large shape", large_shape), ("Faults", redis_faults)):
        print_table([title, "Measured"], measure(folder))


if __name__ == "__main__":
    main()
