"""What the logs and the metrics say of each dictionary; and the alerts and the dashboard, in a real Prometheus."""

import json
import re
import shutil

import numpy as np
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.api import ask, bearer, make_key, metric, upload
from tests.support.data import as_json, feature_events, signal_events
from tests.support.servers import FULL_KEY, ROOT, Process, free_port, http_client, temporary_service, wait_for
from tests.support.sockets import END, as_frames, exchange

EVENTS, GOOD = signal_events(5), signal_events(1, seed=1)[0]
DEAD = GOOD.replace(channels=GOOD.channels | {"left": np.zeros(256)})
PARTIAL = GOOD.replace(channels={name: GOOD.channels[name] for name in ("left", "right")})
STRANGE = GOOD.replace(channels={name: 0.4 * np.sign(np.sin(0.05 * np.arange(256) ** 1.5)) for name in GOOD.channels})
RULES = (ROOT / "deploy/alerts.yml").read_text()
DASHBOARD = json.loads((ROOT / "deploy/dashboard.json").read_text())
needs_prometheus = pytest.mark.skipif(not shutil.which("prometheus"), reason="needs Prometheus")


def logged(service, message, **fields):
    def found():
        entries = map(json.loads, service.output().splitlines())
        return [entry for entry in entries if (fields | {"message": message}).items() <= entry.items()]

    return wait_for(found)


def stream(service, name, **fields):
    return exchange(
        service, {"dictionary": name, **fields}, [*as_frames(np.tile(list(GOOD.channels.values()), 3), 256), END]
    )


def test_the_log_line_of_an_answer_says_whose_it_is(locked, name):
    key = make_key(locked, "write", [name], name=name)
    with http_client(locked.url, headers=bearer(key)) as http:
        upload(http, name, EVENTS)
        ask(http, name, DEAD)
        http.post("/classify/batch", json={"dictionary": name, "events": [as_json(GOOD)] * 2})
        http.post("/scan", json={"dictionary": name, **as_json(GOOD, labelled=False)})
    stream(locked, name, api_key=key)
    whose = {"dictionary": name, "version": 1, "key": name}
    assert logged(locked, "request", path="/classify", label="hum", **whose)[0]["sensors_dropped"] == {"left": "flat"}
    assert logged(locked, "request", path="/classify/batch", **whose)[0]["labels"] == {"hum": 2}
    assert logged(locked, "request", path="/scan", **whose)[0]["label"] == "hum"
    assert logged(locked, "event", **whose)[0]["label"] == "hum"
    assert logged(locked, "stream", **whose)[0]["outcome"] == "ended"


def test_workers_share_one_bound_on_the_dictionaries_that_are_named():
    with temporary_service(workers=2, max_metric_dictionaries=2) as service:
        wait_for(lambda: service.worker_starts() == 2)
        service.http.headers["Connection"] = "close"  # so that the requests reach both workers
        for name in "abcd":
            upload(service.http, name, feature_events())
            for _ in range(6):
                ask(service.http, name, feature_events()[0])
        ask(service.http, "absent", feature_events()[0])
        samples = [
            one
            for family in text_string_to_metric_families(service.http.get("/metrics").text)
            for one in family.samples
        ]
        assert {sample.labels.get("dictionary") for sample in samples} == {None, "a", "b", "(others)"}
        assert [metric(service, "answers_total", dictionary=name) for name in ("a", "b", "(others)")] == [6, 6, 12]


def start_prometheus(folder, service, key):
    """With the shipped rules, but for their waiting times."""
    (folder / "alerts.yml").write_text(re.sub(r"for: \w+", "for: 0s", RULES))
    targets = [{"targets": [f"127.0.0.1:{service.port}"]}]
    scraping = {"job_name": "sparsefuse", "authorization": {"credentials": key}, "static_configs": targets}
    every = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    (folder / "main.yml").write_text(
        yaml.dump({"global": every, "rule_files": ["alerts.yml"], "scrape_configs": [scraping]})
    )
    port = free_port()
    options = [f"--config.file={folder}/main.yml", f"--storage.tsdb.path={folder}/data"]
    return Process(["prometheus", *options, f"--web.listen-address=127.0.0.1:{port}"], port)


@needs_prometheus
def test_prometheus_fills_every_panel_and_alerts_on_the_right_posts(tmp_path):
    queries = {"good": GOOD, "dead": DEAD, "partial": PARTIAL, "strange": STRANGE}
    with (
        temporary_service(api_key=FULL_KEY) as service,
        start_prometheus(tmp_path, service, make_key(service, "read")) as prometheus,
        http_client(f"http://127.0.0.1:{prometheus.port}/api/v1", timeout=5) as api,
    ):
        service.http.headers.update(bearer(FULL_KEY))
        for name in queries:
            upload(service.http, name, EVENTS)
        expected = {("SparsefuseChannelFails", "dead"), ("SparsefuseChannelAbsent", "partial")}
        expected |= {("SparsefuseManyUnknown", "strange"), ("SparsefuseKeysRefused", None)}

        def firing_after_more_traffic():
            for name, event in queries.items():
                ask(service.http, name, event, screen=name != "strange")
            service.http.post("/scan", json={"dictionary": "good", **as_json(GOOD, labelled=False)})
            service.http.get("/jobs", headers=bearer("wrong"))
            stream(service, "good", api_key=FULL_KEY)
            alerts = api.get("/alerts").json()["data"]["alerts"]
            firing = {(alert["labels"]["alertname"], alert["labels"].get("dictionary")) for alert in alerts}
            # How fast this machine is must not matter.
            return expected <= firing and {alert for alert in firing if alert[0] != "SparsefuseSlowAnswers"}

        assert wait_for(firing_after_more_traffic, 120) == expected
        rules = [rule for group in api.get("/rules").json()["data"]["groups"] for rule in group["rules"]]
        assert {rule["health"] for rule in rules} == {"ok"}
        for expression in (target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]):
            query = expression.replace("$__rate_interval", "5m").replace("$dictionary", ".+")
            assert api.get("/query", params={"query": query}).json()["data"]["result"], query
        known = api.get("/label/__name__/values").json()["data"]
        assert set(re.findall(r"sparsefuse_\w+", RULES)) <= set(known)


@needs_prometheus
def test_the_other_alerts_fire_on_simulated_series(tmp_path):
    series = {
        'up{job="sparsefuse", instance="a"}': "1x170 0x30",
        'sparsefuse_requests_total{status="200"}': "0+90x200",
        'sparsefuse_requests_total{status="503"}': "0x170 0+10x30",
        'sparsefuse_redis_faults_total{cause="timeout"}': "0x150 0+1x50",
        'sparsefuse_answer_seconds_bucket{dictionary="slow", route="/classify", le="1.0"}': "0x200",
        'sparsefuse_answer_seconds_bucket{dictionary="slow", route="/classify", le="2.5"}': "0x170 0+9x30",
        'sparsefuse_answer_seconds_bucket{dictionary="slow", route="/classify", le="+Inf"}': "0x170 0+9x30",
        'sparsefuse_answer_seconds_count{dictionary="silent", route="/scan"}': "0+1x60 60x140",
        'sparsefuse_answer_seconds_count{dictionary="streaming", route="/scan"}': "0+1x60 60x140",
        'sparsefuse_stream_samples_total{dictionary="streaming"}': "0+100x200",
    }
    late = ["ReplicaDown", "RequestsFail", "RedisFails", "SlowAnswers", "DictionarySilent"]
    query = 'count by (alertname) (ALERTS{alertstate="firing"})'
    cases = [
        {
            "expr": query,
            "eval_time": time,
            "exp_samples": [{"labels": f'{{alertname="Sparsefuse{name}"}}', "value": 1} for name in names],
        }
        for time, names in (("140m", []), ("200m", late))
    ]
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    plan = {
        "rule_files": [str(ROOT / "deploy/alerts.yml")],
        "tests": [{"interval": "1m", "input_series": inputs, "promql_expr_test": cases}],
    }
    (tmp_path / "plan.yml").write_text(yaml.dump(plan))
    with Process(["promtool", "test", "rules", tmp_path / "plan.yml"]) as promtool:
        assert promtool.popen.wait(120) == 0, promtool.output()
