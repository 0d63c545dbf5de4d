"""What changes, and what is lost, when one dictionary takes the place of another."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from solver.common.errors import quote_all
from solver.dictionary.dictionary import Dictionary
from solver.events.duplicates import content_of
from solver.frontend.kinds import SWITCHES

_EVENTS_NAMED = 3
_MOST_FORMER_CLASSES = 100
# The rest of a recipe is also filled in by adding events, and so need not be the user's choice.
_CHOSEN = {"scaling", "sensors", "defaults", "false_alarm_rate", "background_label", "normal_label"}


@dataclass(frozen=True)
class Changes:
    """How a version differs from the one before it. Events are matched by their values."""

    added: int
    """The number of events that are new."""
    removed: int
    """The number of events that are gone."""
    relabelled: int
    """The number of events that have another label."""
    classes_added: list[str]
    """The classes that are new."""
    classes_removed: list[str]
    """The classes that are gone."""
    settings: list[str]
    """The options of an upload that have another value, whether given or chosen, such as "features"."""


def changes_between(old: Dictionary, new: Dictionary) -> Changes:
    """Count the events, and name the classes and settings, in which `new` differs from `old`."""
    before, after = (list(_labelled_contents(one, old)) for one in (old, new))
    unchanged = (Counter(before) & Counter(after)).total()
    kept = (Counter(content for content, _ in before) & Counter(content for content, _ in after)).total()
    earlier_settings = dict(old.fixed_recipe())
    return Changes(
        added=len(after) - kept,
        removed=len(before) - kept,
        relabelled=kept - unchanged,
        classes_added=[label for label in new.classes if label not in old.classes],
        classes_removed=[label for label in old.classes if label not in new.classes],
        settings=[name for name, value in new.fixed_recipe() if value != earlier_settings[name]],
    )


def former_classes(old: Dictionary, new: Dictionary, earlier: Mapping[str, str]) -> dict[str, str]:
    """Map each class that was renamed or merged to the one that it is in `new`. `earlier` is that map for `old`."""
    successors = _successors(old, new)
    carried = {former: successors.get(label, label) for former, label in earlier.items()}
    found = [(former, label) for former, label in (carried | successors).items() if label and former not in new.classes]
    return dict(found[-_MOST_FORMER_CLASSES:])


def losses(old: Dictionary, new: Dictionary) -> list[str]:
    """List the events, labels and settings of `old` that `new` lacks, each as a phrase that can follow "it drops"."""
    labels_now = _labels_by_content(new, old)
    absent, relabelled = [], []
    for index, event in enumerate(old.events):
        labels = labels_now.get(content_of(event))
        if labels is None:
            absent.append(event.name(index))
        elif event.label not in labels:
            relabelled.append(event.name(index))

    lost = _lost_settings(old, new)
    if absent:
        lost.append(_counted(absent))
    if relabelled:
        lost.append(f"the label that it gave to {_counted(relabelled)}")
    return lost


def _successors(old: Dictionary, new: Dictionary) -> dict[str, str | None]:
    """For each class that `new` lacks: the label that all its remaining events have there, if there is just one."""
    gone = [label for label in old.classes if label not in new.classes]
    labels_now = _labels_by_content(new, old) if gone else {}

    def successor(label: str) -> str | None:
        contents = (content_of(event) for event in old.events if event.label == label)
        remaining = [labels_now[content] for content in contents if content in labels_now]
        shared = set.intersection(*remaining) if remaining else set()
        return shared.pop() if len(shared) == 1 else None

    return {label: successor(label) for label in gone}


def _labels_by_content(dictionary: Dictionary, other: Dictionary) -> dict[bytes, set[str | None]]:
    labels = defaultdict(set)
    for content, label in _labelled_contents(dictionary, other):
        labels[content].add(label)
    return labels


def _labelled_contents(dictionary: Dictionary, other: Dictionary) -> Iterator[tuple[bytes, str | None]]:
    """Yield each event's digest and label. Its channels are put in the order of `other`, if that has the same ones."""
    order = other.features if other.features.keys() == dictionary.features.keys() else dictionary.features
    for event in dictionary.events:
        yield content_of(event.replace(channels={name: event.channels[name] for name in order})), event.label


def _lost_settings(old: Dictionary, new: Dictionary) -> list[str]:
    if old.tuned:
        return ["the tuning"] if old.recipe != new.recipe else []
    before, after = (one.recipe.model_dump(include=_CHOSEN, exclude_defaults=True) for one in (old, new))
    unset = [name.replace("_", " ") for name in before if name not in after]
    if old.extractor and not old.fusion and new.fusion and not new.recipe.features:
        unset.append("features")
    unset += sorted(_switches_of(old) - _switches_of(new))
    return [f"its settings ({', '.join(unset)})"] if unset else []


def _switches_of(dictionary: Dictionary) -> set[str]:
    features = dictionary.recipe.features
    given = features.model_dump(include=SWITCHES, exclude_none=True) if features else {}
    return {name for name, value in given.items() if value != "auto"}


def _counted(names: list[str]) -> str:
    return f"{len(names)} event{'s' * (len(names) > 1)} ({quote_all(names, _EVENTS_NAMED)})"
