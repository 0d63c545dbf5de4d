"""The command `review`."""

from typing import Annotated

from typer import Option

from app.cli import options as o
from app.cli.access import service_at
from app.cli.dictionaries import report_change
from app.cli.failures import CommandError
from app.cli.output import listed, local_time, print_json, say, warn
from app.cli.tables import print_table
from sparsefuse.client.display import counted, percent
from sparsefuse.client.records import KeptQuery, Review
from sparsefuse.client.routes import Client

_QUERIES_SHOWN, _PERIODS_SHOWN = 10, 12


@o.makes_a_version
def review(
    name: o.Name,
    new_version: o.NewVersion,
    keep: Annotated[
        int | None, Option(min=0, help="From now on, keep that many of the last queries. 0 removes them all.")
    ] = None,
    add: Annotated[
        list[str] | None, Option(metavar="ID=LABEL", help="Add a query to the dictionary. May be repeated.")
    ] = None,
    as_normal: Annotated[
        bool, Option("--unknown-as-normal", help="Add all unknown queries that wait, under the label for healthy.")
    ] = False,
    dismiss: Annotated[
        list[str] | None, Option(metavar="ID", help="Mark a query as not to be added. May be repeated.")
    ] = None,
    reopen: Annotated[list[str] | None, Option(metavar="ID", help="Undo a dismissal. May be repeated.")] = None,
    everything: Annotated[
        bool, Option("--all", help=f"List all queries, not just the {_QUERIES_SHOWN} least confident.")
    ] = False,
    version: o.MeantFor = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Show a dictionary's recent queries, and add them to it under their true labels."""
    labels = o.pairs("--add", add)
    with service_at(url) as client:
        labels = (_unknown_as_normal(client, name) if as_normal else {}) | labels
        summary, guard = None, o.Guard(if_match=new_version["if_match"], idempotency_key=new_version["idempotency_key"])
        if labels or dismiss or reopen:
            summary = client.decide(name, add=labels, dismiss=dismiss, reopen=reopen, version=version, **new_version)
            guard = {}  # spent on the first of the two writes
        found = client.review(name) if keep is None else client.keep_queries(name, keep, **guard)
    if summary and labels:
        report_change(summary, as_json)
    elif as_json:
        print_json(found.to_dict())
    elif not found.keep:
        say(f"{name} keeps no queries. `sparsefuse review {name} --keep 200` starts that.")
    elif not found.answers:
        say(f"{name} keeps its last {counted(found.keep, 'query', 'queries')}. There has been none yet.")
    else:
        _print_review(found, everything)
    if summary and not labels:
        warn(summary.warnings)


def _unknown_as_normal(client: Client, name: str) -> dict[str, str]:
    normal = client.summary(name).normal_label
    if normal is None:
        raise CommandError(f"no class of {name} means healthy; give each query its label with --add")
    unknown = [query for query in _waiting(client.review(name)) if query.status == "unknown"]
    if not unknown:
        raise CommandError(f"no unknown query of {name} waits for review")
    return {query.id: normal for query in unknown}


def _waiting(found: Review) -> list[KeptQuery]:
    return [query for query in found.queries if query.added_as is None and not query.dismissed]


def _print_review(found: Review, everything: bool) -> None:
    kept = counted(found.answers, "answer")
    say(f"{kept} kept, of at most {found.keep}; {percent(found.unknown_rate)} flagged as unknown.")
    periods = [
        [
            local_time(period.start),
            period.answers,
            period.unknown,
            period.with_failed_sensors,
            listed([f"{label} ({count})" for label, count in period.class_counts.items()]),
        ]
        for period in found.periods[0 if everything else -_PERIODS_SHOWN :]
    ]
    print_table(["from", "answers", "unknown", "with failed sensors", "classes"], periods)
    for sensor in found.failing_sensors:
        say(f"Channel {sensor.channel} was {' or '.join(sensor.faults)} in {sensor.answers} of the answers.")
    waiting = _waiting(found)
    print()
    rows = map(_row, waiting if everything else waiting[:_QUERIES_SHOWN])
    print_table(["query, least confident first", "event", "label", "status", "probability", "deviation"], rows)


def _row(query: KeptQuery) -> list[object]:
    return [query.id, query.event_id, query.label, query.status, percent(query.probability), query.deviation]
