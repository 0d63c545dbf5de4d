"""Time to a relative duality gap of 1e-3, for every contender on one thread."""

import argparse
import math
import multiprocessing
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import algorithm_1, contenders, shapes
from benchmarks.common import hardware, print_table
from benchmarks.contenders import Contender
from benchmarks.judge import Instance, relative_gap
from solver import Classifier, Params, Recipe, fit
from solver.classify.queries import prepare
from solver.classify.solving import pose
from solver.problem.duality import Problem
from solver.problem.models import SPARSE_MODELS

GAP = 1e-3
MU_NOISE = (0.03, 0.05, 0.1, 0.01, 0.3, 0.003, 1.0)
# Algorithm 1 is judged after each iteration at first, and later each time that it has done this share more.
JUDGED_EVERY = 0.03
OUR_TOLS = (GAP, GAP / 2)
OUTSIDE_TOLS = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6, 1e-7)


class Bench:
    def __init__(self, folder: Path | None, shape: shapes.Shape, count: int) -> None:
        self.shape = shape
        self.classifier = Classifier(fit(shapes.training(folder, shape), Recipe(scaling="unit")))
        self.queries = prepare(self.classifier.dictionary, shapes.queries(folder, shape, count), self.classifier.limits)

    def cases(self, model: str, noise: float = 1) -> list[tuple[Problem, Instance]]:
        params = Params(
            noise=noise * 0.03 * math.sqrt(self.shape.sensors * self.shape.segments), lambda_g=1, lambda_l=3
        )
        space, values = self.classifier.set_up(self.queries[0].shape, model, params)
        space.lipschitz()
        problems = [pose(space, space.scale([q]), values) for q in self.queries]
        weights = {name: values.used().get(name, 0) for name in ("noise", "lambda_g", "lambda_e", "lambda_l")}
        atoms, classes = space.atoms().swapaxes(1, 2), self.classifier.dictionary.atom_class
        return [(p, Instance(atoms, p.queries[0].swapaxes(1, 2), classes, **weights)) for p in problems]


def time_to_gap(contender: Contender, case: Instance, tols: tuple[float, ...]) -> float:
    """Seconds at the loosest of its own tolerances that satisfies the judge; infinity if none does."""
    for tol in tols:
        seconds, coefficients, dual = contender(tol)
        if relative_gap(case, coefficients, dual) <= GAP:
            return min([seconds, *(contender(tol)[0] for _ in range(2 if seconds < 0.3 else 0))])
    return math.inf


def time_auto(cases: list[tuple[Problem, Instance]]) -> float:
    for problem, _ in cases:
        contenders.ours(problem)(GAP)  # precomputing is timed apart, as a cold start
    return float(np.median([time_to_gap(contenders.ours(problem), case, OUR_TOLS) for problem, case in cases]))


def progress_of_paper(case: Instance, mu: float, limit: float) -> Iterator[tuple[float, float]]:
    """Algorithm 1's seconds and gap, now and then, until its time is up."""
    due = 1
    for iteration, (seconds, a, z) in enumerate(algorithm_1.iterates(case, mu), 1):
        if seconds > limit:
            return
        if iteration >= due:
            due = (1 + JUDGED_EVERY) * iteration
            yield seconds, relative_gap(case, a, z)


def median_of_paper(cases: list[tuple[Problem, Instance]], mu: float, limit: float) -> float:
    reached = ((seconds for seconds, gap in progress_of_paper(case, mu, limit) if gap <= GAP) for _, case in cases)
    return float(np.median([next(times, math.inf) for times in reached]))


def time_paper(cases: list[tuple[Problem, Instance]], patience: float) -> tuple[float, float]:
    """The median at the best mu, and that mu. At the large shape the first query chooses mu."""
    probes = cases if cases[0][1].d.size < 10**6 else cases[:1]
    best, best_mu = math.inf, MU_NOISE[0]
    for mu in MU_NOISE:
        if (seconds := median_of_paper(probes, mu, min(patience, 1.1 * best))) < best:
            best, best_mu = seconds, mu
    return (median_of_paper(cases, best_mu, patience) if best < math.inf else best), best_mu


def time_outside(make, cases: list[tuple[Problem, Instance]], patience: float) -> float:
    """In a child process, since an outside solver cannot be interrupted."""
    times = []
    for _, case in cases:
        receiver, sender = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.get_context("fork").Process(target=_attempts, args=(make, case, sender))
        child.start()
        sender.close()
        seconds = receiver.recv()
        while seconds is None:  # an attempt has begun
            seconds = receiver.recv() if receiver.poll(patience) else math.inf
        child.kill()
        child.join()
        times.append(seconds)
        if times[0] == math.inf:
            break
    return float(np.median(times))


def _attempts(make, case: Instance, sender) -> None:
    contender = make(case)
    sender.send(time_to_gap(lambda tol: sender.send(None) or contender(tol), case, OUTSIDE_TOLS))


def shown(seconds: float, auto: float, patience: float) -> str:
    bound, seconds = ("> ", patience) if seconds == math.inf else ("", seconds)
    return f"{bound}{1e3 * seconds:,.0f} ({bound}{seconds / auto:,.{1 if seconds < 20 * auto else 0}f}x)"


def race(bench: Bench, lone: Bench, patience: float, axis) -> None:
    rows = []
    for model, preset in SPARSE_MODELS.items():
        cases = bench.cases(model)
        auto, (paper, mu) = time_auto(cases), time_paper(cases, patience)
        row = [f"`{model}`", 1e3 * auto, shown(paper, auto, patience), "-", "-", "-"]
        if not preset.nuisance:
            row[3] = shown(time_outside(contenders.group_lasso, cases[:3], patience), auto, patience)
            single = lone.cases(model)
            row[5] = shown(time_outside(contenders.multi_task_lasso, single, patience), time_auto(single), patience)
        if bench.shape is shapes.SMALL:
            row[4] = shown(time_outside(contenders.scs, cases[:3], patience), auto, patience)
        if model in ("ms-jsr", "ms-gjsr+l"):
            plot(axis, model, *cases[0], mu, 1.5 * min(paper, patience))
        if model == "ms-gjsr+l":
            by_step = (
                f"{step}: {shown(median_of_paper(cases, step, patience), auto, patience)}" for step in MU_NOISE[:3]
            )
            print(f"Algorithm 1 for {model}, {bench.shape.name}, by its step times noise:", *by_step)
        rows.append(row)
    columns = ["`auto`, ms", "Algorithm 1", "skglm", "CVXPY, SCS", "`MultiTaskLasso`, one sensor"]
    print_table([bench.shape.name, *columns], rows)


def sweep(bench: Bench) -> None:
    """Is `auto` ever the slower one? Algorithm 1 is stopped at twice its time."""
    factors = (0.1, 0.3, 3, 10)

    def cell(model: str, factor: float) -> str:
        cases = bench.cases(model, factor)[: 5 if bench.shape is shapes.SMALL else 1]
        auto = time_auto(cases)
        return shown(time_paper(cases, 2 * auto)[0], auto, 2 * auto).partition("(")[2].rstrip(")")

    rows = ([f"`{model}`", *(cell(model, factor) for factor in factors)] for model in SPARSE_MODELS)
    print_table([bench.shape.name, *(f"`noise` x {factor}" for factor in factors)], rows)


def plot(axis, model: str, problem: Problem, case: Instance, mu: float, limit: float) -> None:
    quickest, color = {}, "C0" if model == "ms-jsr" else "C1"
    for tol in (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4) * (5 if case.d.size < 10**6 else 1):
        seconds, a, z = contenders.ours(problem)(tol)
        gap = relative_gap(case, a, z)
        quickest[gap] = min(1e3 * seconds, quickest.get(gap, math.inf))
    axis.loglog(quickest.values(), quickest.keys(), "o-", color=color, markersize=4, label=f"{model}, auto")
    seconds, gaps = np.array(list(progress_of_paper(case, mu, limit))).T
    axis.loglog(1e3 * seconds, gaps, "--", color=color, label=f"{model}, Algorithm 1")
    axis.xaxis.set_major_formatter("{x:g}")
    axis.xaxis.set_minor_formatter("")


def main() -> None:
    import matplotlib.pyplot as plt

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds cwru_bearing; without it the data is simulated")
    parser.add_argument("--patience", type=float, default=25, help="seconds after which a contender counts as slower")
    parser.add_argument("--plot", type=Path, default=Path("benchmarks/results/gap-against-time.png"))
    arguments = parser.parse_args()
    arguments.plot.parent.mkdir(parents=True, exist_ok=True)
    print(hardware(), "real data" if arguments.folder else "simulated data", sep="; ")
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
    for shape, count, axis in zip((shapes.SMALL, shapes.LARGE), (9, 3), axes, strict=True):
        bench = Bench(arguments.folder, shape, count)
        if shape is shapes.SMALL:
            for dense in (True, False):  # compiles both of its forms
                contenders.group_lasso(bench.cases("ms-jsr")[0][1], dense)(0.1)
        race(bench, Bench(arguments.folder, replace(shape, sensors=1), count), arguments.patience, axis)
        sweep(bench)
        axis.axhline(GAP, color="grey", linewidth=0.5)
        axis.set(title=f"{shape.name} shape", xlabel="milliseconds")
    axes[0].set_ylabel("relative duality gap")
    axes[0].legend(fontsize=8)
    figure.savefig(arguments.plot, dpi=110)


if __name__ == "__main__":
    main()
