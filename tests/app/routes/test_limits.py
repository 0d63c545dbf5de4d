"""Small requests that would take great time or memory are refused at once, with the likely cause."""

import numpy as np
import pandas
import pytest

from solver import LimitError
from solver.common.limits import Limits
from tests.support.api import refusal, upload
from tests.support.data import signal_events
from tests.support.files import audio, read
from tests.support.instruments import parquet
from tests.support.scenes import label_track

TEN_MINUTES = audio(np.random.default_rng(0).normal(0, 0.1, (1, 600_000)), subtype="PCM_16")


def with_marks(marks):
    return [("file", ("long.wav", TEN_MINUTES)), ("file", ("long.txt", label_track(marks)))]


def test_a_transcript_is_no_set_of_classes(http, name):
    transcript = with_marks([(0.1 * n, 0.1 * n + 0.1, f"sentence {n}") for n in range(4000)])
    assert "as in a transcript" in refusal(http.put(f"/dictionaries/{name}", files=transcript), 413)
    upload(http, name, [event.replace(channels={"mic": event.channels["left"]}, rates={}) for event in signal_events()])
    for route in ("upload", "events", "evaluate"):
        assert "SPARSEFUSE_MAX_CLASSES" in refusal(http.post(f"/dictionaries/{name}/{route}", files=transcript), 413)
    assert "SPARSEFUSE_MAX_CLASSES" in refusal(http.post("/recordings/propose", files=transcript), 413)


def test_marks_that_overlap_count_as_often_as_they_are_stored(http, name):
    marks = [(n, 500 + n, "ab"[n % 2]) for n in range(60)]
    assert "SPARSEFUSE_MAX_MARK_OVERLAP" in refusal(http.put(f"/dictionaries/{name}", files=with_marks(marks)), 413)
    few = {"long.wav": TEN_MINUTES, "long.txt": label_track(marks[:10])}
    assert len(read(few).events) == 10
    with pytest.raises(LimitError, match=r"overlapping marks.*SPARSEFUSE_MAX_SAMPLES"):
        read(few, limits={"max_samples": 2_000_000})


def test_a_tiny_parquet_file_of_millions_of_values(http):
    constants = parquet(pandas.DataFrame(np.zeros((2_000_000, 3), np.int8), columns=list("xyz")))
    assert "for each of its bytes" in refusal(http.post("/recordings/inspect", content=constants), 422)


@pytest.mark.parametrize(
    ("name", "limit", "amount", "said"),
    [
        ("max_matrix_bytes", 2**22, 2**22 + 8, "4,194,312 bytes, over the limit of 4,194,304 bytes"),
        ("max_matrix_bytes", 2**22, 2**23, "8.4 MB, over the limit of 4.2 MB"),
        ("max_windows", 10, 10.2, "11, over the limit of 10"),
    ],
)
def test_a_refusal_never_shows_the_limit_itself_as_too_much(name, limit, amount, said):
    with pytest.raises(LimitError, match=said):
        Limits(**{name: limit}).check(name, amount, "this", "send less")
