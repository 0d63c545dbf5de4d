import pytest

from solver.timeline.stretches import Stretch, StretchMerger


def spelt(stretch):
    letter = stretch.label or "."
    return (letter.upper() if stretch.status == "unknown" else letter) * stretch.windows


def window(at, letter):
    if letter == ".":
        return Stretch(at, at + 1, windows=1)
    return Stretch(at, at + 1, letter.lower(), "unknown" if letter.isupper() else "ok", 1, 0.9)


@pytest.mark.parametrize(
    ("windows", "stretches"),
    [
        ("aaaABbbb", "aaaa bbbb"),
        ("aaaAAaaa", "aaaaaaaa"),
        ("aaaAAAaaa", "aaa AAA aaa"),
        (".AaA.", ". aaa ."),
        (".AA.", ". AA ."),
        ("aaabBBB", "aaa BBBB"),
        ("AAAaAAA", "AAAAAAA"),
    ],
)
def test_a_status_must_last_to_count(windows, stretches):
    """A capital is an unknown window."""
    joiner = StretchMerger(patience=3)
    found = [done for at, letter in enumerate(windows) for done in joiner.add(window(at, letter))] + joiner.finish()
    assert " ".join(map(spelt, found)) == stretches
