"""How many live streams one core holds, and the memory of a long scan. All signals are simulated.

python -m benchmarks.streams [streams | memory | job]
"""

import asyncio
import io
import json
import sys
import time
import tracemalloc
from typing import NamedTuple

import numpy as np
import psutil
from websockets.asyncio.client import connect

from benchmarks.common import hardware, print_table
from solver import Classifier, Event, fit
from solver.events.recording import Recording, Span
from solver.timeline.scanning import scan
from sparsefuse import Client
from tests.support.servers import temporary_service

SECONDS = 20
HOUR = 3600


class Sensor(NamedTuple):
    name: str
    rate: int
    frame_seconds: float
    training: list[Event]
    live: np.ndarray
    """(channels, samples)"""
    counts: tuple[int, ...]


def microphone() -> Sensor:
    """Ten kinds of chirp, 0.4 s long in clips of 1 s. Live, one comes every 2.4 s."""
    random, rate = np.random.default_rng(0), 8000
    seconds = np.arange(int(0.4 * rate)) / rate

    def chirp(kind: int, length: float) -> np.ndarray:
        pitch = (300 + 120 * kind) * random.normal(1, 0.05) * (1 + (kind % 3 - 1) * seconds)
        sound = np.sin(2 * np.pi * pitch * seconds) * np.hanning(len(seconds)) * random.uniform(0.3, 1)
        return np.pad(sound, (0, int(length * rate) - len(sound))) + random.normal(0, 0.005, int(length * rate))

    training = [Event(signals={"mic": chirp(k % 10, 1)}, sample_rate=rate, label=k % 10) for k in range(100)]
    live = np.concatenate([chirp(kind % 10, 2.4) for kind in range(50)])[None]
    return Sensor("8 kHz audio, 100 clips", rate, 0.1, training, live, (50, 100, 150))


def wearable(from_spans: bool) -> Sensor:
    """Five kinds of movement, each 20 s at a time."""
    random, rate = np.random.default_rng(0), 50
    seconds, mixes = np.arange(20 * rate) / rate, 1 + 0.15 * random.normal(size=(5, 6, 1))

    def movement(kind: int) -> np.ndarray:
        phases = 2 * np.pi * ((1 + 0.25 * kind) * random.normal(1, 0.04) * seconds + random.random((6, 1)))
        return mixes[kind] * np.sin(phases) + random.normal(0, 0.7, phases.shape)

    def event(rows: np.ndarray, label: int | None = None) -> Event:
        return Event(signals={f"axis_{k}": row for k, row in enumerate(rows)}, sample_rate=rate, label=label)

    live = np.hstack([movement(kind % 5) for kind in range(10)])
    if not from_spans:
        clips = [event(movement(kind % 5)[:, : 2 * rate], kind % 5) for kind in range(60)]
        return Sensor("6 x 50 Hz, 60 clips of 2 s", rate, 0.2, clips, live, (100, 200, 300))
    spans = [Span(len(seconds) * turn, len(seconds) * (turn + 1), str(turn % 5)) for turn in range(180)]
    hour = Recording(event(np.hstack([movement(turn % 5) for turn in range(180)])))
    return Sensor("6 x 50 Hz, an hour of spans", rate, 0.2, list(map(hour.cut, spans)), live, (100, 200, 300))


def upload(url: str, sensor: Sensor) -> None:
    with Client(url) as client:
        client.upload("bench", sensor.training)


async def one_stream(url: str, sensor: Sensor, offset: float) -> list[float]:
    """Samples go out in real time. Returns how late each `now` is, after the sample that it tells of was sent."""
    await asyncio.sleep(offset)
    step, late = int(sensor.frame_seconds * sensor.rate), []
    rows = np.roll(sensor.live, int(offset * sensor.live.shape[1]), axis=1).T.astype("<f4")
    async with connect(url.replace("http", "ws") + "/stream", proxy=None, max_queue=None) as socket:
        await socket.send(json.dumps({"dictionary": "bench"}))
        await socket.recv()
        started = time.monotonic()

        async def send() -> None:
            for first in range(0, SECONDS * sensor.rate, step):
                await asyncio.sleep(started + (first + step) / sensor.rate - time.monotonic())
                await socket.send(rows[first : first + step].tobytes())
            await socket.send('{"end": true}')

        sending = asyncio.create_task(send())
        async for text in socket:
            message = json.loads(text)
            assert message["type"] != "error", message
            late += [time.monotonic() - started - message["time"]] if message["type"] == "now" else []
        await sending
    return late


def streams() -> None:
    rows = []
    with temporary_service(log_level="warning", max_streams=1000) as service:
        (worker,) = service.workers()
        worker.cpu_affinity(worker.cpu_affinity()[:1])
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[-1:])
        for sensor in (microphone(), wearable(from_spans=False), wearable(from_spans=True)):
            upload(service.url, sensor)
            for count in sensor.counts:

                async def all_streams(sensor: Sensor = sensor, count: int = count) -> list[list[float]]:
                    return await asyncio.gather(*(one_stream(service.url, sensor, 3 * k / count) for k in range(count)))

                before = sum(worker.cpu_times()[:2])
                late = np.concatenate(asyncio.run(all_streams()))
                load = (sum(worker.cpu_times()[:2]) - before) / SECONDS
                rows.append([sensor.name, count, f"{load:.0%}", *(1e3 * np.quantile(late, [0.5, 0.99])).tolist()])
                if np.median(late) > 1:
                    break
    print_table(["Signal and dictionary", "Streams", "Of one core", "Median lag, ms", "99% lag, ms"], rows)


def long_recording(sensor: Sensor, hours: int) -> Event:
    samples = hours * HOUR * sensor.rate
    signals = {
        name: np.resize(row.astype(np.float32), samples)
        for name, row in zip(sensor.training[0].channels, sensor.live, strict=True)
    }
    return sensor.training[0].replace(channels=signals, label=None)


def memory() -> None:
    rows = []
    for sensor in (wearable(from_spans=False), microphone()):
        classifier = Classifier(fit(sensor.training))
        for hours in (1, 10):
            event = long_recording(sensor, hours)
            size = sum(signal.nbytes for signal in event.channels.values())
            tracemalloc.start()
            scan(classifier, Recording(event))
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            rows.append([sensor.name, hours, size / 1e6, peak / 1e6])
    print_table(["Signal and dictionary", "Hours", "Samples, MB", "Peak beyond them, MB"], rows)


def job() -> None:
    sensor, rows = wearable(from_spans=False), []
    with temporary_service(log_level="warning") as service, Client(service.url) as client:
        upload(service.url, sensor)
        for hours in (1, 10):
            event, content = long_recording(sensor, hours), io.BytesIO()
            np.savez(content, **event.channels, sample_rate=sensor.rate)
            started, peak = time.perf_counter(), 0
            running, process = client.start_scan("bench", content.getvalue()), service.job_process()
            while client.job(running).state in ("queued", "running") and time.perf_counter() - started < HOUR:
                peak = max(peak, process.memory_info().rss if process.is_running() else 0)
                time.sleep(0.2)
            events = client.wait(running).result["events"]
            rows.append([hours, content.tell() / 1e6, peak / 1e6, len(events), time.perf_counter() - started])
            time.sleep(1)
    print_table(["Hours of 6 x 50 Hz, as a job", "File, MB", "Its process, MB", "Events", "Seconds"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (streams, memory, job)}
    print(hardware())
    for name in sys.argv[1:] or parts:
        parts[name]()
