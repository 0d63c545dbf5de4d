"""The command `classify`."""

from typer import Exit

from app.cli import options as o
from app.cli.client import DEFAULT_URL, INCONCLUSIVE, send
from app.cli.inputs import collect
from app.cli.output import print_json, print_table, warn


@o.reads_files
def classify(
    name: o.Name,
    paths: o.Paths,
    reading: o.Reading,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Classify events. Exits with 4 if one got no label or did not converge."""
    answer = send(url, "POST", "/classify/batch", collect(paths), o.question(name, version, model, params) | reading)
    results = answer["results"]
    if as_json:
        print_json(answer)
    else:
        print_table(
            ["event", "label", "status", "residual", "next best"],
            (
                [result["id"] or index, result["label"], result["status"], *sorted(result["residuals"].values())[:2]]
                for index, result in enumerate(results)
            ),
        )
        warn([*answer["warnings"], *(warning for result in results for warning in result["warnings"])])
    if not all(result["label"] is not None and result["solver"]["converged"] for result in results):
        raise Exit(INCONCLUSIVE)
