"""Run the tests. Arguments go to pytest."""

import sys

from environment import prepare, run

prepare("dev")
run("-m", "pytest", "--numprocesses=2", "--dist=loadfile", *sys.argv[1:])
