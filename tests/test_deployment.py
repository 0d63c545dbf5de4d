"""The container files, as far as they can be checked without a Docker engine. scripts/try-image builds the image."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from app.settings import Settings
from tests.support.servers import ROOT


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


def test_the_dockerfile_passes_hadolint():
    check("hadolint", "Dockerfile")
