"""Results by group, as DataFrames, and in print."""

import sys
from html.parser import HTMLParser

import pytest

import sparsefuse
from models_store.dictionary_file import DictionaryFile
from solver import Recipe, fit
from sparsefuse.client import records
from tests.support.data import as_json
from tests.support.wearables import GESTURES, gestures

HOSTILE = "<script>\x1b[2J"


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = set()
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.found.add(tag)


@pytest.fixture(scope="module")
def dictionary(tmp_path_factory):
    path = tmp_path_factory.mktemp("display") / "gestures.sparsefuse"
    DictionaryFile.new(
        path, fit(gestures(6, people=3), Recipe(features={"kind": "fused", "views": ["spectrum"]}))
    ).save(path)
    return sparsefuse.load(path)


def of_person(group, seed):
    return [as_json(event) | {"group": group} for event in gestures(1, seed=seed)]


def test_cross_validation_holds_whole_groups_out_and_says_so(dictionary):
    result = dictionary.evaluate(compare=False)
    assert result.groups_held_out
    frame = result.to_frame("groups").sort_values("group")
    assert frame[["group", "events", "accuracy", "held_out"]].values.tolist() == [
        [f"person {n}", 6, 1, True] for n in range(3)
    ]
    assert "Whole groups were held out: 3 groups, at 100.0%." in str(result)
    assert result.to_frame().set_index("label")["recall"].to_dict() == dict.fromkeys(GESTURES, 1)
    assert result.to_frame("confusion").loc["lift", "lift"] == 6
    assert list(result.to_frame("misclassified")) == ["id", "label", "given", "margin"]


def test_a_test_sets_groups_get_their_own_figures_and_a_known_one_is_not_called_held_out(dictionary):
    stranger = of_person(HOSTILE, seed=2)
    stranger[0]["label"] = "twist"
    result = dictionary.evaluate(of_person("person 0", seed=1) + stranger, compare=False)
    figures = {name: (own["accuracy"], own["held_out"]) for name, own in result.groups.items()}
    assert figures == {"person 0": (1, False), HOSTILE: (pytest.approx(2 / 3), True)}
    assert not result.groups_held_out
    assert "Not all events are of a group that was held out whole" in str(result)
    assert "\x1b" not in repr(result)
    assert Tags(result._repr_html_()).found == {"div", "p", "table", "tr", "th", "td"}


def test_answers_are_a_frame_and_print_their_first_rows(dictionary):
    events = gestures(8, seed=1)
    answers = dictionary.classify_batch([as_json(event) for event in events])
    frame = answers.to_frame()
    assert frame["label"].tolist() == [event.label for event in events]
    assert frame["probability"].tolist() == [answer.probabilities[answer.label] for answer in answers]
    lines = str(answers).splitlines()
    assert (lines[0].split(":")[0], lines[-1], len(lines)) == ("24 answers", "... and 4 more", 24)
    assert repr(answers[0]).startswith("<ok: lift, ")
    assert answers[0].to_frame()["label"][0] == "lift"
    assert dictionary.summary().to_frame()["events"].tolist() == [6, 6, 6]


def test_a_result_without_rows_keeps_its_columns_and_pandas_is_named_if_it_is_missing(monkeypatch):
    scans = records.Scans.model_validate({"results": [{"file": "a.wav", "error": "it is empty"}], "warnings": []})
    assert list(scans.to_frame())[:4] == ["file", "start", "end", "label"]
    assert str(scans) == "0 events in 1 recording. a.wav failed: it is empty."
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(sparsefuse.SparsefuseError, match="pip install pandas"):
        scans.to_frame()
