"""Run the tests. Arguments go to pytest."""

import compileall
import subprocess
import sys

from environment import PYTHON, ROOT, prepare, run

prepare("dev")
# The tests start hundreds of processes. Where Python may not cache bytecode, each would compile the project again.
for package in ("app", "models_store", "solver", "sparsefuse"):
    compileall.compile_dir(ROOT / package, quiet=1)
subprocess.run([PYTHON, "-c", "import solver.compiled; solver.compiled.load_all()"], check=True)  # likewise
# Many tests wait for a timeout, so three at a time keep two cores busy.
run("-m", "pytest", "--numprocesses=3", "--dist=loadfile", *sys.argv[1:])
