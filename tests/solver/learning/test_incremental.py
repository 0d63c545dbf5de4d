"""A few changes to a fused dictionary are made without learning it again."""

from dataclasses import replace

import numpy as np
import pytest

from models_store import Store
from solver import Classifier, fit
from solver.common.limits import Limits
from solver.frontend.fitted_view import FittedView
from solver.learning.extension import extend, refit
from tests.support.data import knock_events, share_right

NEW = knock_events(2, seed=1)


@pytest.fixture(scope="module", params=[768, 45], ids=["all atoms are landmarks", "some are"])
def dictionary(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("solver.common.sampling.MOST_LANDMARKS", request.param)
        patch.setattr("solver.learning.fusing._MOST_ATOMS_REWEIGHTED", 0)
        learned = fit(knock_events(35))
    assert learned.fusion.under_noise
    assert learned.changes_left == 2
    return learned


@pytest.fixture
def no_learning(monkeypatch):
    monkeypatch.setattr(FittedView, "fit", lambda *_: pytest.fail("a view was fitted again"))


def witness(dictionary, event):
    """The training event that counts the most in the answer, with its label."""
    (answer,) = Classifier(dictionary).classify([event], "ms-jsr", explain=True)
    return answer.explanation.events[0].index, answer.explanation.events[0].label


@pytest.mark.usefixtures("no_learning")
def test_an_added_event_explains_itself_and_so_do_the_others(dictionary):
    grown = extend(dictionary, NEW[:1], Limits())
    assert witness(grown, NEW[0]) == (105, "hum")
    assert [witness(grown, dictionary.events[index])[0] for index in (0, 1, 104)] == [0, 1, 104]
    assert grown.fingerprint != dictionary.fingerprint
    assert "before the last few changes" in grown.calibration.expected_accuracy.note
    assert share_right(Classifier(grown), NEW) == 1


@pytest.mark.usefixtures("no_learning")
def test_relabelling_the_first_event_reorders_the_classes(dictionary):
    first, *others = dictionary.events
    changed = refit(dictionary, [first.replace(label="whine"), *others], Limits())
    assert changed.classes == ["whine", "buzz", "hum"]
    assert witness(changed, first) == (0, "whine")
    assert changed.calibration.novelty.usual.centres == dictionary.calibration.novelty.usual.centres[::-1]
    assert share_right(Classifier(changed), NEW) == 1


@pytest.mark.usefixtures("no_learning")
def test_a_removed_event_leaves_no_atom(dictionary):
    shrunk = refit(dictionary, dictionary.events[:3] + dictionary.events[4:], Limits())
    assert sorted(shrunk.atom_event) == list(range(104))
    assert witness(shrunk, dictionary.events[4]) == (3, "buzz")


@pytest.mark.usefixtures("no_learning")
def test_it_goes_on_from_a_stored_version(dictionary, tmp_path):
    store = Store(str(tmp_path))
    store.put("d", dictionary)
    store.update("d", "add", lambda current: extend(current, NEW[:1], Limits()))
    stored = Store(str(tmp_path)).get("d").dictionary
    assert stored.changes_left == 1
    read, held = (Classifier(one).classify(NEW) for one in (stored, extend(dictionary, NEW[:1], Limits())))
    assert [answer.residuals for answer in read] == [pytest.approx(answer.residuals, rel=1e-5) for answer in held]
    assert witness(extend(stored, NEW[1:2], Limits()), NEW[1]) == (106, "buzz")


DEAD = NEW[0].replace(channels=NEW[0].channels | {"left": np.zeros(512)})


@pytest.mark.parametrize(
    ("added", "changes_left"),
    [(NEW[:3], 2), (NEW[:1], 0), ([NEW[0].replace(label="other")], 2), ([DEAD], 2)],
    ids=["many", "one too many", "a new class", "a dead channel"],
)
def test_larger_changes_have_it_learned_again(dictionary, added, changes_left, monkeypatch):
    monkeypatch.setattr(
        "solver.learning.extension.fit_classifier", lambda events, *_: replace(dictionary, warnings=[len(events)])
    )
    grown = extend(replace(dictionary, changes_left=changes_left), added, Limits())
    assert grown.warnings[-1] == 105 + len(added)
