"""Where the pretrained weights come from, and where they are kept."""

import shutil
from pathlib import Path

import pytest

import sparsefuse
from models_store import DamagedError, Store, hub
from models_store.errors import NoEncoderError
from models_store.verification import verify
from solver import Recipe, fit
from tests.support.api import ask, refusal, result_of, upload
from tests.support.cli import run
from tests.support.data import as_json, npz, signal_events
from tests.support.encoders import PRETRAINED, RATE, SOUNDS, checkpoint, hub_with, small_encoder, whistles
from tests.support.servers import Service

ENCODER = small_encoder()
FEATURES = PRETRAINED | {"views": {"pretrained_4": 1, "spectrogram": 1}}
QUERY = whistles(1, seed=1)[0]


def residuals(http, name):
    return ask(http, name, QUERY).json()["residuals"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/model.safetensors").write_bytes(checkpoint(ENCODER))
    return tmp_path / "model"


@pytest.mark.slow
def test_the_weights_are_downloaded_once_on_request_and_then_need_no_hub(tmp_path, http, name):
    store, cache = tmp_path / "store", tmp_path / "cache"
    with (
        hub_with(ENCODER) as (address, requests),
        Service(store, pretrained_model=ENCODER.name, HF_ENDPOINT=address, HF_HUB_CACHE=cache) as service,
    ):
        upload(service.http, "plain", whistles(2))
        not_sound = {"events": list(map(as_json, signal_events())), "features": FEATURES}
        assert "need sound" in refusal(service.http.put("/dictionaries/slow", json=not_sound), 422)
        assert requests == []

        summary = upload(service.http, "one", whistles(), features=FEATURES)
        assert summary["encoder"] == {"name": ENCODER.name, "digest": ENCODER.digest}
        assert any(request.startswith("GET") for request in requests)
        requests.clear()
        shutil.rmtree(cache)
        tuning = service.http.post("/dictionaries/plain/tune", json={"features": FEATURES, "budget_seconds": 1})
        assert result_of(service.http, tuning)["version"] == 2
        assert service.http.get("/dictionaries/plain").json()["encoder"] == summary["encoder"]
        expected = residuals(service.http, "one")
        export, fitted = (
            service.http.get("/dictionaries/one/export", params={"fitted": own}).content for own in (False, True)
        )
        assert requests == []
    assert [path.name for path in store.glob("encoders/*.bin")] == [f"{ENCODER.digest}.bin"]

    # This service is set to another model, which it would have to download.
    assert (
        result_of(http, http.post(f"/dictionaries/{name}/upload", files={"file": export}))["encoder"]
        == summary["encoder"]
    )
    assert residuals(http, name) == pytest.approx(expected)
    added = http.post(f"/dictionaries/{name}/events", json={"events": list(map(as_json, whistles(1, seed=2)))})
    assert added.json()["encoder"] == summary["encoder"]
    (tmp_path / "one.sparsefuse").write_bytes(fitted)
    loaded = sparsefuse.load(tmp_path / "one.sparsefuse")
    assert loaded.classify(as_json(QUERY, labelled=False)).residuals == pytest.approx(expected)
    assert loaded.evaluate(folds=2, compare=False).accuracy > 0.6


def test_no_upload_can_name_a_model(http, name):
    misplaced = http.put(f"/dictionaries/{name}", json={"events": [as_json(QUERY)], "pretrained": True})
    assert "it goes into the features" in refusal(misplaced, 422)
    for features in (PRETRAINED | {"pretrained": "acme/small"}, PRETRAINED | {"model": "acme/small"}):
        refusal(http.put(f"/dictionaries/{name}", json={"events": [as_json(QUERY)], "features": features}), 422)


@pytest.mark.slow
def test_train_takes_a_folder_and_names_a_hub_that_lacks_the_model(tmp_path, folder):
    (tmp_path / "whistles.npz").write_bytes(npz(X=[[event.channels["mic"]] for event in whistles(2)], y=SOUNDS * 2))
    train = ["train", tmp_path / "whistles.npz", "--pretrained", "-o", tmp_path / "whistles.sparsefuse", "--force"]
    train += ["--sample-rate", RATE]
    assert run(*train, pretrained_model=folder).returncode == 0
    assert sparsefuse.load(tmp_path / "whistles.sparsefuse").summary().encoder["digest"] == ENCODER.digest
    with hub_with(ENCODER) as (address, _):
        refused = run(*train, pretrained_model="acme/other", HF_ENDPOINT=address, HF_HUB_CACHE=tmp_path / "cache")
    assert refused.returncode == 1
    assert '"acme/other" cannot be downloaded' in refused.stderr
    assert "or to a folder" in refused.stderr


def test_a_missing_extra_or_a_wrong_folder_is_named(folder, monkeypatch):
    with pytest.raises(NoEncoderError, match='found in a folder "absent"'):
        hub.load_encoder(str(folder / "absent"))
    (folder / "model.safetensors").write_bytes(checkpoint(ENCODER)[:-9])
    with pytest.raises(NoEncoderError, match="cannot be read"):
        hub.load_encoder(str(folder))
    monkeypatch.setattr(hub, "find_spec", lambda name: None)
    with pytest.raises(sparsefuse.InvalidInputError, match=r"pip install 'sparsefuse\[pretrained\]'"):
        sparsefuse.load_encoder()


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-1])])
def test_damaged_weights_are_found_and_uploading_again_mends_them(tmp_path, damage):
    dictionary = fit(whistles(2), Recipe(features=FEATURES).with_encoder(ENCODER))
    Store(tmp_path).put("whistles", dictionary)
    damage(tmp_path / f"encoders/{ENCODER.digest}.bin")
    with pytest.raises(DamagedError, match="pretrained weights"):
        Store(tmp_path).get("whistles")
    assert "pretrained weights" in verify(Store(tmp_path), 0).damage[0]
    Store(tmp_path).put("whistles", dictionary)
    assert verify(Store(tmp_path), 0).damage == []
    assert Store(tmp_path).get("whistles", 1).dictionary.recipe.encoder == ENCODER
