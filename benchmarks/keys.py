"""What a named key adds to a warm answer, beside the full key, which needs no store."""

import http.client
import statistics
import tempfile
import time
from contextlib import closing

import orjson

from benchmarks.common import hardware, print_table
from tests.support.api import bearer, make_key, upload
from tests.support.data import as_json, feature_events
from tests.support.s3 import S3, aws_variables
from tests.support.servers import FULL_KEY, Service

KEYS, ROUNDS = 100, 2_000


def median_milliseconds(service: Service) -> list[str]:
    """The two keys take turns, so that both meet the same machine."""
    events = feature_events()
    service.http.headers.update(bearer(FULL_KEY))
    upload(service.http, "post", events, scaling="unit")
    named = [make_key(service, "classify", ["post"]) for _ in range(KEYS)][-1]
    body, seconds = orjson.dumps({"dictionary": "post", **as_json(events[0], False)}), {FULL_KEY: [], named: []}
    with closing(http.client.HTTPConnection("127.0.0.1", service.port, timeout=60)) as connection:
        for key in [*seconds] * ROUNDS:
            started = time.perf_counter()
            connection.request("POST", "/classify", body, bearer(key))
            answer = connection.getresponse()
            answer.read()
            assert answer.status == 200
            seconds[key].append(time.perf_counter() - started)
    return [f"{1e3 * statistics.median(own):.2f}" for own in seconds.values()]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Service(folder, api_key=FULL_KEY) as service:
        rows = [["A folder", *median_milliseconds(service)]]
    with S3() as s3, Service("s3://bucket/store", api_key=FULL_KEY, **aws_variables(s3.port)) as service:
        rows.append(["S3 (moto)", *median_milliseconds(service)])
    print(hardware())
    print_table(["Store", "Full key, ms", f"One of {KEYS} named keys, ms"], rows)


if __name__ == "__main__":
    main()
