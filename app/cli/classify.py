"""The command `classify`."""

from typing import Annotated

from typer import Exit, Option

from app.cli import options as o
from app.cli.access import files_at, service_at
from app.cli.failures import INCONCLUSIVE, CommandError
from app.cli.output import print_json, warn
from app.cli.tables import print_table
from sparsefuse.client.records import Answer

_WITNESSES_SHOWN = 3


@o.reads_files
def classify(
    name: o.Name,
    paths: o.Paths,
    reading: o.Reading,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    explain: Annotated[bool, Option("--explain", help="Also show the training events behind each answer.")] = False,
    job: o.AsJob = False,
    keep_going: Annotated[bool, Option("--keep-going", help="Answer the other events when one is bad.")] = False,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Classify events. Exits with 4 if one got no label or did not converge."""
    if job and explain:
        raise CommandError("a job gives no explanations; leave out --explain or --job")
    if job and keep_going:
        raise CommandError("a job stops at a bad event; leave out --keep-going or --job")
    method, files = o.method(model, params), files_at(paths)
    with service_at(url) as client:
        if job:
            answers = client.classify_bulk(name, files, version=version, **method, **reading)
        else:
            answers = client.classify_batch(
                name, files, version=version, explain=explain, keep_going=keep_going or None, **method, **reading
            )
    if as_json:
        print_json(answers.to_dict())
    else:
        headings = ["event", "label", "status", "probability", "margin", "novelty", *(["most like"] if explain else [])]
        print_table(headings, (_row(answer, index, explain) for index, answer in enumerate(answers)))
        warn([*answers.warnings, *(warning for answer in answers for warning in answer.warnings)])
        warn(answer.error for answer in answers if answer.error)
    if not all(answer.label is not None and answer.solver.converged for answer in answers):
        raise Exit(INCONCLUSIVE)


def _row(answer: Answer, index: int, explain: bool) -> list[object]:
    probability = answer.probabilities.get(answer.label) if answer.probabilities and answer.label else None
    row: list[object] = [answer.id or index, answer.label, answer.status, probability, answer.margin, answer.novelty]
    if explain:
        witnesses = answer.explanation.events[:_WITNESSES_SHOWN] if answer.explanation else []
        row.append(", ".join(f"{event.id} ({event.weight:.0%})" for event in witnesses))
    return row
