import ast
import re

import pytest

from app.cli.wording import in_flags
from sparsefuse.client.display import counted
from sparsefuse.client.evaluation_tables import headline
from tests.support.cli import run
from tests.support.data import as_npz, npz, signal_events
from tests.support.servers import FULL_KEY, READ_ONLY_KEY, ROOT

OF_HTTP = re.compile(
    r'"(sample_rate|layout|channels|files|encoding|decimal|features|sensors)"|budget_seconds'
    r"|\b(GET|POST|PUT|Authorization|request|body)\b| /[a-z]"
)


def test_no_message_of_the_readers_solver_or_store_is_left_in_terms_of_http():
    left = []
    for folder in ("app/readers", "app/jobs", "solver", "models_store"):
        for file in (ROOT / folder).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
            left += [text for text in texts if " " in text and OF_HTTP.search(in_flags(text))]
    assert left == ['"channels" must hold ']  # a variable in the file, not the option


@pytest.mark.parametrize(
    "message",
    [
        'unknown sensor "layout"; the dictionary has "channels", "files"',
        r'file "the body is; seed: give \"layout\" GET /dictionaries lists": it is empty',
    ],
)
def test_users_text_is_left_as_it_is(message):
    assert in_flags(message) == message


def test_a_count_agrees_with_its_noun():
    assert [counted(number, "event") for number in (0, 1, 2)] == ["0 events", "1 event", "2 events"]
    assert [counted(number, "query", "queries") for number in (1, 2)] == ["1 query", "2 queries"]


def test_the_headline_of_an_evaluation_has_singulars():
    timeline = {"event_f1": 0.5, "false_alarms": 1, "false_alarms_per_hour": None, "accuracy_by_time": 0.5}
    result = {"model": "ms-jsr", "method": "test set", "accuracy": 1, "interval": (0.2, 1), "events": 1, "unknown": 0}
    text = headline(result | {"timeline": timeline, "classes": {"a": {"events": 1}}})
    assert "100.0% of 1 event (" in text
    assert " 1 false alarm, " in text


def test_errors_and_warnings_name_flags_and_variables(locked, name, tmp_path):
    tones, square = tmp_path / "tones.npz", tmp_path / "square.npz"
    tones.write_bytes(as_npz(signal_events()))
    square.write_bytes(npz(m=[[3, 1, 4], [1, 5, 9]]))
    assert run("upload", name, tones, url=locked.url, api_key=FULL_KEY).returncode == 0
    for key, arguments, advice in [
        ("", ["list"], "set SPARSEFUSE_API_KEY"),
        (READ_ONLY_KEY, ["delete", name, "--yes"], "set SPARSEFUSE_API_KEY to the full key"),
        (FULL_KEY, ["list", "absent"], "`sparsefuse list`"),
        (FULL_KEY, ["inspect", square], "give --layout as"),
        (FULL_KEY, ["tune", name, "--budget", "0", "--seed", "-1"], "; --seed: "),
        (FULL_KEY, ["upload", name, tones, "--model", "x"], "--model: "),
        (FULL_KEY, ["classify", name, tones, "--params", '{"nois": 1}'], '--params has no "nois", did you mean'),
        (FULL_KEY, ["classify", name, tones, "--params", '{"tol": 2}'], "--params (tol): "),
        (FULL_KEY, ["classify", name, tones, "--sample-rate", "5"], "counts over --sample-rate"),
        (FULL_KEY, ["export", name, "--version", "0"], "--version: "),
        (FULL_KEY, ["scan", name, tones], "one recording at a time"),
    ]:
        said = run(*arguments, url=locked.url, api_key=key).stderr
        assert advice in said
        assert not OF_HTTP.search(said)
