"""The commands behind the figures in docs/. Run each from the repository's root: python -m benchmarks.NAME"""

import os

# Before NumPy loads: every figure is for one BLAS thread.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
