"""Try every forgery of a .sparsefuse file, with loops that check their indices. The tests try a sample, without that.

Run it as `python -m scripts.fuzz_files`. It takes some minutes.
"""

import sys
import traceback
from collections import Counter
from functools import cache

import numba
from threadpoolctl import threadpool_limits

from solver.compiled import compiler, linker
from solver.compiled.calling import Loop
from tests.support.forgery import forgeries, is_accepted, originals

OUT_OF_BOUNDS = []


@cache
def checking_indices(function):
    linker._register_routines()
    for callee in linker._with_callees(function):
        compiler._make_callable(callee)
    return numba.njit(function, error_model="numpy")


def call_checked(loop, *arguments):
    """Note an index that is out of bounds, since loading would turn the error into a refusal."""
    try:
        return checking_indices(loop.function)(*arguments)
    except IndexError:
        OUT_OF_BOUNDS.append(loop.function.__name__)
        raise


def outcome_of(title, data):
    try:
        outcome = "accepted" if is_accepted(data) else "refused"
    except Exception as error:
        print(title, "".join(traceback.format_exception(error, limit=-1)), sep="\n")
        outcome = "failed"
    if OUT_OF_BOUNDS:
        print(title, "is out of bounds in", OUT_OF_BOUNDS.pop())
        return "out of bounds"
    return outcome


def main():
    files, total = originals(), Counter()
    numba.config.BOUNDSCHECK, Loop.__call__ = 1, call_checked
    for kind, data in files.items():
        outcomes = Counter(outcome_of(title, forge(data, *how)) for title, forge, *how in forgeries(data))
        print(kind, dict(outcomes), flush=True)
        total += outcomes
    print("In all", dict(total))
    sys.exit(bool(total.keys() - {"accepted", "refused"}))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
