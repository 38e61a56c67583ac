"""Every benchmark, each in a process of its own. docs/performance.md has the results."""

import os
import subprocess
import sys

NAMES = "multiple_unit branch_line locomotive wayside microgrid grid_dispatch own_strategy ageing"
NAMES += " cycles campaign cheapest inputs startup release cheapest"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

for name in sys.argv[1:] or NAMES.split():
    print(f"\n{name}", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    subprocess.run(command, check=True, env=os.environ | ONE_THREAD)
