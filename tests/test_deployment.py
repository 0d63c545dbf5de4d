"""The container files, as far as they can be checked without a Docker engine. scripts/try-image builds the image."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from app.settings import Settings
from tests.support.cli import run
from tests.support.servers import ROOT

IMAGE = f"sparsefuse:{tomllib.loads((ROOT / 'pyproject.toml').read_text())['project']['version']}"


def check(tool, *arguments):
    if not (program := shutil.which(tool, path=Path(sys.executable).parent)):
        pytest.skip(f"{tool} has no build for this system")
    result = subprocess.run([program, *arguments], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("file", ["docker-compose.yml", "docker-compose.cluster.yml"])
def test_compose_files_fit_the_schema_and_publish_one_port(file):
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", file)
    services = yaml.safe_load((ROOT / file).read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] in (["sparsefuse"], ["nginx"])
    assert {name.removeprefix("SPARSEFUSE_").lower() for name in services["sparsefuse"]["environment"]} <= set(
        Settings.model_fields
    )


@pytest.mark.parametrize("file", ["docker-compose.yml", "docker-compose.cluster.yml"])
def test_compose_hides_no_setting_of_the_env_file_and_tags_its_image(file):
    services = yaml.safe_load((ROOT / file).read_text())["services"]
    own = services["sparsefuse"]
    assert own["env_file"] == [{"path": ".env", "required": False}]
    assert [name for name, value in own["environment"].items() if not value.startswith(f"${{{name}:")] == []
    images = [service.get("image", "") for service in services.values()]
    assert {image for image in images if image.startswith("sparsefuse")} == {IMAGE}


def test_the_example_env_file_has_every_setting_at_its_default(monkeypatch):
    shown = dict(re.findall(r"^#(SPARSEFUSE_\w+)=(.*)", (ROOT / ".env.example").read_text(), re.MULTILINE))
    assert shown.keys() == {f"SPARSEFUSE_{name.upper()}" for name in Settings.model_fields}
    for variable in shown:
        monkeypatch.delenv(variable, raising=False)
    defaults = Settings(store="/data")
    for variable, value in shown.items():
        monkeypatch.setenv(variable, value)
    assert dict(Settings()) == dict(defaults)


def test_the_kubernetes_manifest_fits_its_schema_and_this_service(http):
    check("kubernetes-validate", "--strict", "deploy/kubernetes.yml")
    objects = {one["kind"]: one for one in yaml.safe_load_all((ROOT / "deploy/kubernetes.yml").read_text())}
    (container,) = objects["Deployment"]["spec"]["template"]["spec"]["containers"]
    assert container["image"] == IMAGE
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert http.get(container[probe]["httpGet"]["path"]).is_success
    given = {name.lower(): value for name, value in objects["ConfigMap"]["data"].items() if not name.startswith("AWS_")}
    assert Settings(**{name.removeprefix("sparsefuse_"): value for name, value in given.items()}).store.startswith(
        "s3://"
    )


def test_the_dockerfile_passes_hadolint():
    check("hadolint", "Dockerfile")


def test_systemd_accepts_the_unit_and_listen_has_its_options(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    text, unit = (ROOT / "deploy/sparsefuse-listen.service").read_text(), tmp_path / "sparsefuse-listen.service"
    unit.write_text(text.replace("/opt/sparsefuse/bin", str(Path(sys.executable).parent)))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    assert unit.name not in result.stderr  # a line that it does not understand is only warned of
    assert set(re.findall(r"--\w+", text)) <= set(run("listen", "--help").stdout.split())
