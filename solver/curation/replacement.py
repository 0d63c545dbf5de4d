"""What is lost when one dictionary takes the place of another."""

from collections import defaultdict

from solver.common.errors import quote_all
from solver.dictionary.dictionary import Dictionary
from solver.events.duplicates import content_of

_EVENTS_NAMED = 3
# The rest of a recipe is also filled in by adding events, and so need not be the user's choice.
_CHOSEN = {"scaling", "sensors", "defaults", "false_alarm_rate", "background_label", "normal_label"}


def losses(old: Dictionary, new: Dictionary) -> list[str]:
    """List the events, labels and settings of `old` that `new` lacks, each as a phrase that can follow "it drops"."""
    labels_now = defaultdict(set)
    order = old.features if old.features.keys() == new.features.keys() else new.features
    for event in new.events:
        in_order = event.replace(channels={name: event.channels[name] for name in order})
        labels_now[content_of(in_order)].add(event.label)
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


def _lost_settings(old: Dictionary, new: Dictionary) -> list[str]:
    if old.tuned:
        return ["the tuning"] if old.recipe != new.recipe else []
    before, after = (one.recipe.model_dump(include=_CHOSEN, exclude_defaults=True) for one in (old, new))
    unset = [name.replace("_", " ") for name in before if name not in after]
    if old.extractor and not old.fusion and new.fusion and not new.recipe.features:
        unset.append("features")
    return [f"its settings ({', '.join(unset)})"] if unset else []


def _counted(names: list[str]) -> str:
    return f"{len(names)} event{'s' * (len(names) > 1)} ({quote_all(names, _EVENTS_NAMED)})"
