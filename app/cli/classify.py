"""The command `classify`."""

from collections.abc import Callable
from operator import attrgetter
from typing import Annotated, Any

from typer import Exit, Option

from app.cli import options as o
from app.cli.access import files_at
from app.cli.failures import INCONCLUSIVE, CommandError
from app.cli.output import print_json, say, warn
from app.cli.tables import print_table
from app.cli.targets import opened_with_progress
from sparsefuse.client.display import printable
from sparsefuse.client.records import Answer, Deviations

_SIMILAR_EVENTS_SHOWN = _FACTORS_SHOWN = 3


@o.reads_files
def classify(
    name: o.Dictionary,
    paths: o.Paths,
    reading: o.Reading,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    explain: Annotated[
        bool, Option("--explain", help="Also show the most similar training events, and how an unknown one differs.")
    ] = False,
    locate: Annotated[bool, Option(help="Find the event in a loosely cut recording.")] = True,
    screen: o.Screen = True,
    job: o.AsJob = False,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Classify events. Exits with 4 if an event got no label or its solver did not converge."""
    if job and explain:
        raise CommandError("a job gives no explanations; leave out --explain or --job")
    if job and reading["keep_going"]:
        raise CommandError("a job stops at a bad event; leave out --keep-going or --job")
    options: Any = {"version": version, "locate": locate, "screen": screen, **o.method(model, params), **reading}
    files = files_at(paths)
    with opened_with_progress(name, url, job) as dictionary:
        answers = dictionary.classify_batch(files, explain=explain or None, **options)
    if as_json:
        print_json(answers.to_dict())
    else:
        _print_answers(answers.results, explain)
        warn([*answers.warnings, *(warning for answer in answers for warning in answer.warnings)])
        warn(answer.error for answer in answers if answer.error)
    if not all(answer.label is not None and answer.solver.converged for answer in answers):
        raise Exit(INCONCLUSIVE)


def _print_answers(answers: list[Answer], explain: bool) -> None:
    headings = ["event", "label", "status", "probability", "margin", "novelty"]
    rows = [_row(answer, index) for index, answer in enumerate(answers)]
    extras: dict[str, Callable[[Answer], object]] = {}
    extras |= {"deviation": attrgetter("deviation")} if any(answer.deviation for answer in answers) else {}
    extras |= {"left out": _left_out} if any(answer.sensors_dropped for answer in answers) else {}
    extras |= {"turned": _turned} if any(answer.sensors_turned for answer in answers) else {}
    extras |= {"found at": _location} if any(answer.location for answer in answers) else {}
    extras |= {"SNR, dB": _snr, "removed": _removed} if any(answer.removed_share for answer in answers) else {}
    extras |= {"most like": _similar_events} if explain else {}
    for row, answer in zip(rows, answers, strict=True):
        row += [cell(answer) for cell in extras.values()]
    print_table([*headings, *extras], rows)
    for index, answer in enumerate(answers):
        if answer.status == "unknown" and answer.explanation and answer.explanation.deviations:
            say(printable(f"{answer.id or index}: {_differences(answer.explanation.deviations)}"))


def _differences(found: Deviations) -> str:
    """Say how an unknown event differs from the nearest training event."""

    def largest(factors: dict[str, float]) -> str:
        return ", ".join(f"{name} x{factor:.1f}" for name, factor in list(factors.items())[:_FACTORS_SHOWN])

    text = f"nearest to {found.nearest.id}; channels {largest(found.channels)}; views {largest(found.views)}"
    if band := found.band:
        text += f"; {band.change_db:+.0f} dB from {band.low:.4g} to {band.high:.4g} {band.unit} on {band.channel}"
    return text


def _left_out(answer: Answer) -> str | None:
    return ", ".join(f"{name} ({fault})" for name, fault in answer.sensors_dropped.items()) or None


def _turned(answer: Answer) -> str | None:
    return ", ".join(answer.sensors_turned) or None


def _row(answer: Answer, index: int) -> list[object]:
    return [answer.id or index, answer.label, answer.status, answer.probability, answer.margin, answer.novelty]


def _location(answer: Answer) -> str | None:
    found = answer.location
    return f"{found.start:.7g} to {found.end:.7g} {found.unit}" if found else None


def _snr(answer: Answer) -> str | None:
    return None if answer.snr_db is None else str(round(answer.snr_db))


def _removed(answer: Answer) -> str | None:
    return None if answer.removed_share is None else f"{answer.removed_share:.0%}"


def _similar_events(answer: Answer) -> str | None:
    similar = answer.explanation.events[:_SIMILAR_EVENTS_SHOWN] if answer.explanation else []
    return ", ".join(f"{event.id} ({event.weight:.0%})" for event in similar)
