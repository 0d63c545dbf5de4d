"""Run the tests; with --quick, only the solver, readers, store and routes. Other arguments go to pytest."""

import compileall
import subprocess
import sys

from environment import PYTHON, ROOT, prepare, run

QUICK_FOLDERS = ["tests/app/routes", "tests/app/readers", "tests/models_store", "tests/solver"]
QUICK = [*QUICK_FOLDERS, "-m", "not slow", "--hypothesis-profile=quick", "--numprocesses=2"]
LOAD = "from solver.compiled.calling import ALL_LOOPS, load_all; load_all(ALL_LOOPS[::{direction}])"

prepare("dev")
# The tests start hundreds of processes. Where Python may not cache bytecode, each would compile the project again.
for package in ("app", "models_store", "solver", "sparsefuse"):
    compileall.compile_dir(ROOT / package, quiet=1)
# Likewise for machine code. Two processes start at opposite ends, and each finds what the other has made.
compilers = [subprocess.Popen([PYTHON, "-c", LOAD.format(direction=direction)]) for direction in (1, -1)]
exit_codes = [compiler.wait() for compiler in compilers]
if any(exit_codes):
    sys.exit("the solver's loops did not compile")
arguments = sys.argv[1:]
if "--quick" in arguments:
    arguments.remove("--quick")
    arguments = [*QUICK, *arguments]
# Many tests wait for a timeout, so three at a time keep two cores busy.
run("-m", "pytest", "--numprocesses=3", "--dist=loadfile", "--no-loadscope-reorder", *arguments)
