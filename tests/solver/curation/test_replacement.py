from hypothesis import given
from hypothesis import strategies as st

from solver import Recipe, fit
from solver.curation.replacement import former_classes
from tests.support.data import feature_events

EVENTS = [event.replace(label="abcdef"[index % 6]) for index, event in enumerate(feature_events(4))]


def fitted(events):
    return fit(events, Recipe(scaling="unit"))


@given(st.lists(st.tuples(st.sampled_from("abcdefgh"), st.sampled_from("abcdefgh")), max_size=4))
def test_a_former_class_leads_to_where_its_events_are_now(renamings):
    old, former, members = fitted(EVENTS), {}, {}
    for source, target in renamings:
        new = fitted([event.replace(label=target) if event.label == source else event for event in old.events])
        members |= {event.label: index for index, event in enumerate(old.events)}
        old, former = new, former_classes(old, new, former)
    assert former == {label: old.events[index].label for label, index in members.items() if label not in old.classes}


def test_a_class_that_was_removed_or_shared_out_has_no_successor():
    others = [event for event in EVENTS if event.label != "a"]
    shared_out = [EVENTS[0].replace(label="b"), EVENTS[6].replace(label="c"), *others]
    assert [former_classes(fitted(EVENTS), fitted(new), {"z": "a"}) for new in (others, shared_out)] == [{}, {}]
