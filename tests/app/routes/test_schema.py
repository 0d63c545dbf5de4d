import subprocess
import sys
from pathlib import Path

import pytest

from app.web.openapi import examples
from tests.support.servers import environment, temporary_service

pytestmark = pytest.mark.slow


def test_schemathesis_finds_no_failure_and_no_answer_outside_the_schema(tmp_path):
    # Most generated requests are aimed at a dictionary that exists, so that they get past the 404.
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"path.name" = "footsteps"\n"body.dictionary" = "footsteps"\n'
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with temporary_service(max_queued_jobs=1000) as service:
        service.http.put("/dictionaries/footsteps", json=examples.UPLOAD).raise_for_status()
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
            "--checks",
            checks,
        ]
        command += [
            "--seed",
            "1",
            "--max-examples",
            "12",
            "--phases",
            "examples,fuzzing",
            "--suppress-health-check",
            "all",
        ]
        for selection in ("--exclude-method", "--include-method"):
            result = subprocess.run(
                [*command, selection, "DELETE"],
                cwd=tmp_path,
                env=environment(),
                capture_output=True,
                text=True,
                timeout=400,
            )
            assert result.returncode == 0, result.stdout[-6000:] + result.stderr
