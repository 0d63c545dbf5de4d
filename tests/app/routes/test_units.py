"""Units go with a dictionary, and every way in converts to them."""

import io
import json

import numpy as np
import pytest

from solver.events.units import conversions
from sparsefuse import Client
from tests.support.api import ask, refusal, upload
from tests.support.data import CHANNELS, RATE, as_json, mapped, signal_events
from tests.support.files import SIGNAL, rows, table
from tests.support.instruments import edge_impulse
from tests.support.scenes import humming

G = 9.80665
EVENTS = signal_events(5)
SIGNALS = dict(zip(CHANNELS, SIGNAL.tolist(), strict=True))


def csv(signal, unit):
    header = [f"{name} ({unit})" for name in CHANNELS]
    return table([header, *(list(map(repr, row)) for row in np.transpose(signal).tolist())])


@pytest.fixture(scope="module")
def in_g(service):
    """From files in g, of which one is in mg."""
    files = []
    for index, event in enumerate(EVENTS):
        factor, unit = (1000, "mg") if index == 0 else (1, "g")
        files.append(("file", (f"{event.label}/{index}.csv", csv(factor * np.array([*event.channels.values()]), unit))))
    summary = service.http.put("/dictionaries/in_g", files=files, data={"sample_rate": RATE}).json()
    assert summary["units"] == dict.fromkeys(CHANNELS, "g")
    assert 'converted "mg" to the dictionary\'s "g"' in summary["warnings"]
    return service.http.post("/classify", json={"dictionary": "in_g", "signals": SIGNALS}).json()


def test_a_query_in_another_unit_gets_the_same_answer(http, in_g):
    in_si = {name: [G * value for value in values] for name, values in SIGNALS.items()}
    named = {f"{name} [m/s²]": values for name, values in in_si.items()}
    target, each = {"dictionary": "in_g"}, json.dumps(dict.fromkeys(CHANNELS, "m/s^2"))
    for response in [
        http.post("/classify", data=target, files={"file": csv(G * SIGNAL, "m/s^2")}),
        http.post("/classify", data=target | {"units": "m/s2"}, files={"file": table(rows(G * SIGNAL))}),
        http.post("/classify", data=target | {"units": each}, files={"file": table(rows(G * SIGNAL)[1:])}),
        http.post("/classify", json=target | {"signals": in_si, "units": "m/s^2"}),
        http.post("/classify", json=target | {"signals": named}),
    ]:
        assert response.json()["residuals"] == pytest.approx(in_g["residuals"], abs=1e-5)
        assert [warning for warning in response.json()["warnings"] if "converted" in warning]
    other = http.post("/classify", json=target | {"signals": SIGNALS, "units": "counts"}).json()
    assert (other["residuals"], "not converted" in other["warnings"][0]) == (in_g["residuals"], True)
    assert '"units" names "x"' in refusal(
        http.post("/classify", json=target | {"signals": SIGNALS, "units": {"x": "g"}}), 422
    )


def test_scans_and_streams_convert_too(service, in_g):
    recording, truth = humming(seconds=1)
    with Client(service.url) as client:
        expected = client.scan("in_g", recording).events
        scanned = client.scan("in_g", 1000 * recording, units="mg").events
        streamed = list(client.stream("in_g", [1000 * recording], units="mg"))
    assert [event.label for event in expected] == [label for _, _, label in truth]
    for found in (scanned, streamed):
        assert [(event.label, event.status) for event in found] == [(event.label, event.status) for event in expected]


def test_exports_and_additions_keep_the_units(http, in_g, name):
    assert http.put(f"/dictionaries/{name}", content=http.get("/dictionaries/in_g/export").content).json()["units"]
    added = as_json(mapped(EVENTS[1], lambda values: G * values)) | {"units": "m/s^2"}
    assert http.post(f"/dictionaries/{name}/events", json={"events": [added]}).json()["units"]["left"] == "g"
    stored = np.load(io.BytesIO(http.get(f"/dictionaries/{name}/export").content))["values_0"]
    np.testing.assert_allclose(stored[-256:], EVENTS[1].channels["left"])


def test_without_units_a_level_that_is_far_off_is_pointed_out(http, name):
    upload(http, name, EVENTS)
    for factor, expected in [(1, []), (2, []), (G, ["stronger"]), (1e-3, ["weaker"])]:
        warnings = ask(http, name, mapped(EVENTS[0], lambda values, factor=factor: factor * values)).json()["warnings"]
        assert [word for word in ("stronger", "weaker") if word in " ".join(warnings)] == expected
    # Nothing says what the earlier events were in, so a newcomer's unit is not theirs.
    added = http.post(f"/dictionaries/{name}/events", json={"events": [as_json(EVENTS[0]) | {"units": "g"}]})
    assert (added.json()["units"], 'taken to be in "g" too' in added.json()["warnings"][0]) == ({}, True)


def test_labels_in_json_may_be_floats_and_booleans(http, name):
    labels = [1, 1.0, 0.5, 0.5, True, True]
    events = [as_json(event) | {"label": label} for event, label in zip(EVENTS, labels, strict=False)]
    assert http.put(f"/dictionaries/{name}", json={"events": events}).json()["classes"] == ["1", "0.5", "True"]


def test_the_client_sends_an_edge_impulse_file_as_a_recording(service, in_g, tmp_path):
    (tmp_path / "buzz.json").write_text(json.dumps(edge_impulse()))
    with Client(service.url) as client:
        assert client.classify("in_g", tmp_path / "buzz.json").residuals == pytest.approx(in_g["residuals"])


@pytest.mark.parametrize(
    ("unit", "wanted", "factor"),
    [
        ("G", "m/(s²)", 9.80665),
        ("m.s-2", "mg", 101.9716),
        ("°/s", "rad/s", 0.01745329),
        ("rpm", "dps", 6),
        ("\N{MICRO SIGN}V", "Volts", 1e-6),
        ("in/sec", "mm/s", 25.4),
        ("deg/sec", "dps", 1),
    ],
)
def test_conversions(unit, wanted, factor):
    factors, warnings = conversions({"x": unit}, {"x": wanted})
    assert (factors.get("x", 1), "not converted" in " ".join(warnings)) == (pytest.approx(factor), False)


def test_an_edge_impulse_file_may_be_the_body(http, in_g):
    answer = http.post("/classify?dictionary=in_g", json=edge_impulse()).json()
    assert answer["residuals"] == pytest.approx(in_g["residuals"])
