"""The command `classify`."""

from itertools import count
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
    job: Annotated[bool, Option("--job", help="Run it as a job, which has no deadline.")] = False,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Classify events. Exits with 4 if one got no label or did not converge."""
    if job and explain:
        raise CommandError("a job gives no explanations; leave out --explain or --job")
    method, files = o.method(model, params), files_at(paths)
    with service_at(url) as client:
        if job:
            answers = client.classify_bulk(name, files, version=version, **method, **reading)
        else:
            answers = client.classify_batch(name, files, version=version, explain=explain, **method, **reading)
    if as_json:
        print_json(answers.to_dict())
    else:
        headings = ["event", "label", "status", "probability", "margin", *(["most like"] if explain else [])]
        print_table(headings, map(_row, answers, count()))
        warn([*answers.warnings, *(warning for answer in answers for warning in answer.warnings)])
    if not all(answer.label is not None and answer.solver.converged for answer in answers):
        raise Exit(INCONCLUSIVE)


def _row(answer: Answer, index: int) -> list[object]:
    probability = answer.probabilities.get(answer.label) if answer.probabilities and answer.label else None
    row: list[object] = [answer.id or index, answer.label, answer.status, probability, answer.margin]
    if answer.explanation:
        witnesses = answer.explanation.events[:_WITNESSES_SHOWN]
        row.append(", ".join(f"{event.id} ({event.weight:.0%})" for event in witnesses))
    return row
