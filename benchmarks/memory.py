"""The memory that one worker and its helper take at their peak, under the requests that ask the most of them.

All data is simulated. Each case has a service of its own, with the default settings.
"""

import io
import json
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from socket import SHUT_RDWR

import numpy as np
import psutil
import pyarrow
from pyarrow import parquet
from websockets.exceptions import ConnectionClosed

from benchmarks.common import hardware, print_table
from tests.support.api import upload
from tests.support.data import npz
from tests.support.scenes import knock_clips, knocking
from tests.support.servers import Service, temporary_service
from tests.support.sockets import opened

FETCHES, EVENT_SAMPLES = 20, 5 * 60 * 48_000
STREAMS, STREAM_SECONDS = 48, 15
TABLE_VALUES = 50_000_000
Load = Callable[[], object]


def peak_megabytes(service: Service, load: Load) -> float:
    """Above what the service held before."""

    def held() -> int:
        total = 0
        for process in service.family():
            with suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
        return total

    before = peak = held()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(load)
        while not running.done():
            peak = max(peak, held())
            time.sleep(0.01)
        running.result()
    return (peak - before) / 1e6


def side_by_side(count: int, action: Load) -> None:
    with ThreadPoolExecutor(count) as pool:
        for future in [pool.submit(action) for _ in range(count)]:
            future.result()


def fetches(route: str, service: Service) -> Load:
    samples = np.random.default_rng(0).normal(size=(2, 1, EVENT_SAMPLES)).astype(np.float32)
    options = {"features": json.dumps({"kind": "spectrum", "segment_seconds": 1}), "mode": "states"}
    events = npz(X=samples, y=["a", "b"], sample_rate=48_000)
    service.http.put("/dictionaries/long", content=events, params=options).raise_for_status()
    service.http.get("/dictionaries/long/events/1").raise_for_status()
    return partial(side_by_side, FETCHES, lambda: service.http.get(f"/dictionaries/long/{route}").raise_for_status())


def streams(frame_bytes: int, service: Service) -> Load:
    upload(service.http, "knocks", knock_clips())
    frame = np.resize(knocking()[0].T.ravel(), frame_bytes // 4).tobytes()

    def flood() -> None:
        with opened(service, close_timeout=0) as socket, suppress(ConnectionClosed):
            socket.send('{"dictionary": "knocks"}')
            threading.Timer(STREAM_SECONDS, socket.socket.shutdown, [SHUT_RDWR]).start()
            give_up = time.monotonic() + 2 * STREAM_SECONDS
            while time.monotonic() < give_up:
                socket.send(frame)

    return partial(side_by_side, STREAMS, flood)


def table(columns: int, highest: int, service: Service) -> Load:
    random, file = np.random.default_rng(0), io.BytesIO()
    values = {f"c{at}": random.integers(highest, size=TABLE_VALUES // columns, dtype=np.int16) for at in range(columns)}
    parquet.write_table(pyarrow.table(values), file)
    return lambda: service.http.post("/recordings/inspect", content=file.getvalue())


CASES = {
    f"{FETCHES} fetches of the sound of five minutes at 48 kHz": partial(fetches, "events/0/sound"),
    f"{FETCHES} fetches of its drawing": partial(fetches, "events/0"),
    f"{STREAMS} streams that send as fast as they can, in frames of 64 KiB": partial(streams, 2**16),
    "The same in frames of 4 MiB": partial(streams, 2**22),
    "A Parquet file of 50 million values, in 10 columns": partial(table, 10, 100),
    "The same in one column": partial(table, 1, 100),
    "The same with zeros only, in a tiny file": partial(table, 10, 1),
}


def row(title: str) -> list:
    with temporary_service() as service:
        return [title, peak_megabytes(service, CASES[title](service))]


if __name__ == "__main__":
    logging.getLogger("websockets").setLevel(logging.CRITICAL)  # it reports each stream that is cut off here
    print(hardware())
    print_table(["Load", "Added memory, MB"], map(row, CASES), decimals=0)
