"""The command `classify`."""

from itertools import count
from typing import Annotated, Any

from typer import Exit, Option

from app.cli import options as o
from app.cli.client import DEFAULT_URL, INCONCLUSIVE, send
from app.cli.inputs import collect
from app.cli.jobs import follow
from app.cli.output import print_json, print_table, warn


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
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Classify events. Exits with 4 if one got no label or did not converge."""
    fields = o.question(name, version, model, params) | reading | {"explain": explain}
    if job:
        started = send(
            url, "POST", f"{o.dictionary_path(name)}/classify", collect(paths), fields | {"dictionary": None}
        )
        answer = follow(url, started)
    else:
        answer = send(url, "POST", "/classify/batch", collect(paths), fields)
    results = answer["results"]
    if as_json:
        print_json(answer)
    else:
        print_table(
            ["event", "label", "status", "probability", "margin", *["most like"] * explain], map(_row, results, count())
        )
        warn([*answer["warnings"], *(warning for result in results for warning in result["warnings"])])
    if not all(result["label"] is not None and result["solver"]["converged"] for result in results):
        raise Exit(INCONCLUSIVE)


def _row(result: dict[str, Any], index: int) -> list[object]:
    probability = (result["probabilities"] or {}).get(result["label"])
    row = [result["id"] or index, result["label"], result["status"], probability, result["margin"]]
    if result["explanation"]:
        row.append(", ".join(f"{event['id']} ({event['weight']:.0%})" for event in result["explanation"]["events"][:3]))
    return row
