"""Record the examples of answers in /docs from a real service, on simulated events. Run it when an answer changes:

.venv/bin/python -m scripts.record_examples
"""

import json

import numpy as np

from app.web.openapi import examples
from app.web.openapi.document import ANSWER_EXAMPLES
from tests.support.api import job_in
from tests.support.data import CHANNELS, as_json, signal_events
from tests.support.servers import FULL_KEY, temporary_service, wait_for

FOOTSTEPS, TONES = "/dictionaries/footsteps", "/dictionaries/tones"
MOST_ITEMS = 4


def shortened(value):
    if isinstance(value, dict):
        return {name: shortened(member) for name, member in value.items()}
    if isinstance(value, list):
        return [shortened(member) for member in value[:MOST_ITEMS]]
    return round(value, 4) if isinstance(value, float) else value


def as_table(events):
    columns = [np.concatenate([event.channels[name] for event in events]) for name in CHANNELS]
    rows = [",".join(CHANNELS), *(",".join(map(str, row)) for row in zip(*columns, strict=True))]
    return {"file": ("night.csv", "\n".join(rows))}


def record(http):
    """Each answer, by the name of its schema."""
    answers = {"Summary": http.put(FOOTSTEPS, json=examples.UPLOAD)}
    http.put(f"{FOOTSTEPS}/review", json={"keep": 200})
    answers["Result"] = http.post("/classify", json=examples.CLASSIFY)
    wait_for(lambda: http.get(f"{FOOTSTEPS}/review").json()["answers"])
    answers["Overview"] = http.get(f"{FOOTSTEPS}/review")
    query = answers["Overview"].json()["queries"][0]["id"]
    job = job_in(http, http.post(f"{FOOTSTEPS}/classify", json={"events": examples.BATCH["events"][:1]}))
    answers |= {
        "Drawing": http.get(f"{FOOTSTEPS}/review/{query}"),
        "Results": http.post("/classify/batch", json=examples.BATCH),
        "Listing": http.get("/dictionaries"),
        "History": http.get(f"{FOOTSTEPS}/versions"),
        "Events": http.get(f"{FOOTSTEPS}/events"),
        "Drawn": http.get(f"{FOOTSTEPS}/events/0"),
        "Samples": http.get(f"{FOOTSTEPS}/samples"),
        "Job": http.get(f"/jobs/{job['id']}"),
        "JobList": http.get("/jobs"),
        "NewKey": http.post("/keys", json=examples.KEY),
        "KeyList": http.get("/keys"),
        "ServerMetadata": http.get("/v2"),
        "ModelMetadata": http.get("/v2/models/footsteps"),
        "ModelReady": http.get("/v2/models/footsteps/ready"),
        "InferenceResponse": http.post("/v2/models/footsteps/infer", json=examples.INFER),
        "TextMap": http.get("/health/ready"),
        "FlagMap": http.get("/v2/health/ready"),
        "Problem": http.get("/dictionaries/hoofbeats"),
    }
    http.patch(f"{FOOTSTEPS}/events", json={"rename": {"human": "person"}, "activate": False})
    answers["Comparison"] = http.post(f"{FOOTSTEPS}/compare", json=examples.COMPARE | {"version": 2})

    http.put(TONES, json={"events": list(map(as_json, signal_events()))})
    night, fields = as_table(signal_events(1, seed=1)), {"dictionary": "tones", "sample_rate": 1000}
    return answers | {
        "Inspection": http.post("/recordings/inspect", files=night),
        "Timeline": http.post("/scan", files=night, data=fields),
        "Scans": http.post("/scan/batch", files=night, data=fields),
        "Proposals": http.post("/recordings/propose", files=night, data=fields),
    }


def main():
    with temporary_service(api_key=FULL_KEY) as service:
        service.http.headers["Authorization"] = f"Bearer {FULL_KEY}"
        answers = record(service.http)
    if failed := {name: answer.text for name, answer in answers.items() if answer.is_error and name != "Problem"}:
        raise SystemExit(failed)
    recorded = {name: shortened(answer.json()) for name, answer in answers.items()}
    recorded["NewKey"]["key"] = "sfk_..."  # so that no scanner takes it for a leak
    lines = [f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in recorded.items()]
    ANSWER_EXAMPLES.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
