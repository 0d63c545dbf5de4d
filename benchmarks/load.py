"""Two replicas behind nginx at five times their capacity, with uploads under way, Redis killed and a replica killed.

Then one dictionary replaced 200 times. Everything runs on 127.0.0.1 and stops by itself. Needs nginx.
"""

import argparse
import asyncio
import json
import statistics
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks import shapes
from benchmarks.common import hardware, print_table
from models_store import Store, verification
from tests.support.api import ask, upload
from tests.support.data import as_json, feature_events
from tests.support.nginx import start_nginx
from tests.support.servers import Redis, Service, http_client, temporary_service

SECONDS, OVERLOAD = 60, 5
SHAPE = shapes.Shape("load", 4, 100, 360, 4)


async def post(port: int, path: str, body: bytes) -> tuple[int, bytes, float]:
    """A bare client, so that making the load takes little of the machine."""
    started = time.perf_counter()
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    head = f"POST {path} HTTP/1.0\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
    head += f"Content-Length: {len(body)}\r\n\r\n"
    writer.write(head.encode() + body)
    answer = await asyncio.wait_for(reader.read(), 60)
    writer.close()
    return int(answer[9:12]), answer.partition(b"\r\n\r\n")[2], time.perf_counter() - started


def megabytes(service: Service) -> float:
    return sum(process.memory_info().rss for process in service.workers()) / 1e6


def growth(memory: list[float], first_after: str) -> str:
    return f"{memory[0]:.0f} MB after {first_after}, and {memory[-1]:.0f} MB at the end"


def outcomes(statuses: Counter, success: int, done: str) -> str:
    refused = [f"{count:,} turned away with {status}" for status, count in statuses.items() if status != success]
    return ", and ".join([f"{statuses[success]:,} {done}", *refused])


async def storm(
    port: int, bodies: list[bytes], expected: list[dict], replicas: list[Service], redis: Redis, store: Store
):
    async def client(first: int) -> None:
        for body in bodies[first::4] * 4:
            await post(port, "/classify", body)

    for _ in range(2):  # the first round warms both replicas
        started = time.perf_counter()
        await asyncio.gather(*map(client, range(4)))
    capacity = 4 * len(bodies) / (time.perf_counter() - started)
    acknowledged, upload_statuses, memory, started = [], Counter(), [], time.perf_counter()

    async def keep_uploading() -> None:
        while time.perf_counter() - started < SECONDS:
            identifier = f"upload-{upload_statuses.total()}"
            body = json.dumps({"events": [{**as_json(feature_events(1)[0]), "id": identifier}]}).encode()
            status, *_ = await post(port, "/dictionaries/growing/events", body)
            upload_statuses[status] += 1
            acknowledged.extend([identifier] * (status == 201))
            await asyncio.sleep(0.05)

    async def make_trouble() -> None:
        for step in range(1, 7):
            await asyncio.sleep(SECONDS / 6)
            memory.append(megabytes(replicas[0]))
            if step in (2, 4):
                (redis if step == 2 else replicas[1]).kill()

    others, requests = asyncio.gather(keep_uploading(), make_trouble()), []
    for number in range(int(SECONDS * OVERLOAD * capacity)):
        await asyncio.sleep(max(0, started + number / (OVERLOAD * capacity) - time.perf_counter()))
        requests.append(asyncio.create_task(post(port, "/classify", bodies[number % len(bodies)])))
    results = await asyncio.gather(*requests)
    await others

    def is_wrong(number: int, body: bytes) -> bool:
        got, wanted = json.loads(body), expected[number % len(bodies)]
        same = np.allclose(list(got["residuals"].values()), list(wanted["residuals"].values()), rtol=1e-6)
        return got["label"] != wanted["label"] or not same

    def latency(status: int) -> str:
        times = [1e3 * seconds for code, _, seconds in results if code == status]
        return f"{statistics.median(times):.0f} ms, {np.quantile(times, 0.99):.0f} ms"

    stored = {event.id for event in store.get("growing").dictionary.events}
    return [
        (
            "Capacity, and the load offered",
            f"{capacity:.0f} and {OVERLOAD * capacity:.0f} requests a second, for {SECONDS} s",
        ),
        ("Queries", outcomes(Counter(code for code, *_ in results), 200, "answered")),
        ("Wrong answers", sum(is_wrong(number, body) for number, (code, body, _) in enumerate(results) if code == 200)),
        ("An answer: median, 99th percentile", latency(200)),
        ("A 503: median, 99th percentile", latency(503)),
        ("Uploads", outcomes(upload_statuses, 201, "stored")),
        ("Acknowledged uploads lost", len(set(acknowledged) - stored)),
        ("Damaged versions", len(verification.verify(store, 0).damage)),
        ("The surviving worker's memory", growth(memory, "10 s")),
    ]


def under_load() -> list[tuple]:
    with ExitStack() as stack:
        folder, redis = Path(stack.enter_context(tempfile.TemporaryDirectory())), stack.enter_context(Redis())
        settings = {"redis_url": redis.url, "max_queue": 8, "log_level": "warning", "cache_bytes": 64 * 2**20}
        replicas = [stack.enter_context(Service(folder / "store", **settings)) for _ in range(2)]
        port = stack.enter_context(start_nginx(folder, [replica.port for replica in replicas])).port
        with http_client(f"http://127.0.0.1:{port}", timeout=60) as http:
            upload(http, "steady", shapes.training(None, SHAPE), scaling="unit")
            upload(http, "growing", feature_events())
            queries = shapes.queries(None, SHAPE, 20)
            expected = [ask(http, "steady", event).json() for event in queries]
        bodies = [json.dumps({"dictionary": "steady", **as_json(event, labelled=False)}).encode() for event in queries]
        return asyncio.run(storm(port, bodies, expected, replicas, redis, Store(folder / "store")))


def replacements() -> tuple:
    events, memory = shapes.training(None, SHAPE), []
    with temporary_service(cache_bytes=64 * 2**20, log_level="warning") as service:
        for number in range(1, 201):
            events[0] = events[0].replace(channels={name: rows * 1.01 for name, rows in events[0].channels.items()})
            upload(service.http, "d", events)
            ask(service.http, "d", events[1]).raise_for_status()
            memory += [megabytes(service)] * (number % 40 == 0)
    return "Memory while a dictionary is replaced 200 times", growth(memory, "40 times")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(hardware(), "simulated data", sep="; ")
    print_table(["Figure", "Measured"], [*under_load(), replacements()])
