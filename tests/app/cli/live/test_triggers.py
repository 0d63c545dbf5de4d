from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from app.cli.failures import CommandError
from app.cli.live import clock
from app.cli.live.triggers import PerClass, Rules, Trigger

NOON = datetime(2030, 1, 1, 12, tzinfo=UTC)


def trigger_of(on=(), least=(), cooldown=(), when="start", faults=True, normal=None, has_rate=True):
    rules = Rules(list(on), PerClass.parse("--p", least, 1), PerClass.parse("--c", cooldown, 99), when, faults)
    summary = SimpleNamespace(
        name="d", version=1, classes=["clap", "a=b", "quiet"], background_label="quiet", normal_label=normal
    )
    sent = []
    return Trigger(rules, summary, sent.append, has_rate), sent


def event(start, label="clap", probability=0.9, status="ok", late=0):
    fields = {"start": start, "end": start + 1, "label": label, "status": status, "probability": probability}
    return fields | {"deviation": 0.5, "datetime": (NOON + timedelta(seconds=late)).isoformat()}


def told(events, **rules):
    trigger, sent = trigger_of(**rules)
    for one in events:
        trigger.started(one)
        trigger.ended(one)
    return [(message["type"], message["start"], message["label"]) for message in sent]


@pytest.mark.parametrize(("when", "types"), [("start", ["start"]), ("end", ["end"]), ("both", ["start", "end"])])
def test_an_event_is_told_once_at_each_chosen_moment(when, types):
    assert told([event(0)], when=when) == [(kind, 0, "clap") for kind in types]


def test_classes_and_probabilities_are_chosen():
    events = [event(0), event(2, "a=b", 0.6), event(4, "a=b", 0.8), event(6, probability=0.6)]
    assert [start for _, start, _ in told(events, on=["a=b"])] == [2, 4]
    assert [start for _, start, _ in told(events, least=["0.5", "a=b=0.7"])] == [0, 4, 6]


def test_each_class_cools_down_on_its_own_and_no_start_lacks_its_end():
    events = [event(0), event(2, "a=b"), event(4), event(5, "a=b"), event(6)]
    assert [start for _, start, _ in told(events, cooldown=["5", "a=b=1"], when="both")] == [0, 0, 2, 2, 5, 5, 6, 6]


def test_overlapping_events_need_no_cooldown_of_zero():
    assert len(told([event(3), event(1)], when="end")) == 2


@pytest.mark.parametrize("second", [event(1, "a=b"), event(1, status="unknown")])
def test_a_state_ends_before_the_next_starts_and_none_is_left_open(second):
    """A stream reports the start of the next before the end of the last."""
    trigger, sent = trigger_of(when="both", on=["clap", "a=b", "unknown"])
    trigger.started(event(0))
    trigger.goes_on(event(0) | {"until": 0.5})
    trigger.started(second)
    trigger.ended(event(0))
    trigger.goes_on(second | {"until": 7})
    trigger.close()
    assert [(one["type"], one["start"]) for one in sent] == [("start", 0), ("end", 0), ("start", 1), ("end", 1)]
    assert sent[-1]["end"] == 7


def test_a_cooldown_also_passes_while_no_signal_comes():
    assert len(told([event(0), event(1, late=60)], cooldown=["30"])) == 2
    assert len(told([event(0), event(1000, late=1)], cooldown=["30"], has_rate=False)) == 1


def test_a_cooldown_holds_where_the_time_of_day_runs_backwards_as_in_a_piped_file():
    assert len(told([event(0), event(1, late=-60)], cooldown=["30"])) == 1


def test_an_unknown_event_never_passes_for_its_nearest_class():
    events = [event(0, status="unknown"), event(2, None, None, "no_evidence")]
    assert told(events) == told(events, on=["clap"]) == []
    assert told(events, on=["unknown"], least=["0.99"]) == told(events, normal="clap") == [("start", 0, None)]


@pytest.mark.parametrize("first", [event(0, probability=0.5), event(0, status="unknown")])
def test_an_event_is_told_as_soon_as_it_is_sure_enough(first):
    trigger, sent = trigger_of(least=["0.8"])
    trigger.started(first)
    trigger.goes_on(first | {"until": 1})
    assert sent == []
    for until in (2, 3):
        trigger.goes_on(event(0) | {"until": until})
    trigger.ended(event(0))
    assert [(message["label"], message["end"]) for message in sent] == [("clap", 2)]


@pytest.mark.parametrize("faults", [True, False])
def test_failed_sensors_are_told_whatever_the_classes(faults):
    trigger, sent = trigger_of(on=["clap"], faults=faults)
    trigger.sensor_changed("left", "flat", "noon")
    trigger.sensor_changed("left", None, "noon")
    expected = [("failed", "left", "flat", None), ("recovered", "left", None, None)]
    assert [(one["type"], one["channel"], one["fault"], one["label"]) for one in sent] == expected * faults


@pytest.mark.parametrize(
    "slip", [{"on": ["clpa"]}, {"on": ["quiet"]}, {"cooldown": ["x=1"]}, {"least": ["80"]}, {"cooldown": ["nan"]}]
)
def test_a_rule_that_could_never_apply_is_refused(slip):
    with pytest.raises(CommandError):
        trigger_of(**slip)


def test_the_time_of_day_follows_the_samples_through_a_pause(monkeypatch):
    arrivals = [NOON + timedelta(seconds=tenths / 10 + 100 * (tenths > 50)) for tenths in range(1, 101)]
    monkeypatch.setattr(clock, "now", iter(arrivals).__next__)
    watched = clock.Clock(rate=100)
    assert len(list(watched.watching([[0] * 10] * 100))) == 100
    seconds = [(watched.time_of(position) - NOON).total_seconds() for position in (0, 4.95, 5.05, 9.5)]
    assert seconds == pytest.approx([0, 4.95, 105.05, 109.5])
