"""Run the demo. Arguments go to `sparsefuse demo`."""

import sys

from environment import prepare, run

prepare("demo")
run("-m", "sparsefuse", "demo", *sys.argv[1:])
