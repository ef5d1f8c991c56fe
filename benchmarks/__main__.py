"""Runs the benchmarks of speed and memory, or those named, each in a process of its own."""

import os
import subprocess
import sys

from tests.support import PUBLIC

ALL = (
    "against_release", "fleet", "event_cost", "live_cost", "corrections", "requirements", "latency",
    "report_speed", "format_scaling", "peer_speed", "change_points", "soak",
    "long_history", "fast_paths",
)  # fmt: skip

environment = {"OPENBLAS_NUM_THREADS": "1", "SRGM_PUBLIC_DATA": str(PUBLIC), **os.environ}
failed = False
for name in sys.argv[1:] or ALL:
    print(f"\n== {name}", flush=True)
    if name == "peer_speed" and not PUBLIC.is_dir():
        print("Skipped: set SRGM_PUBLIC_DATA to the folder of the public data sets.")
        continue
    command = [sys.executable, "-m", f"benchmarks.speed.{name}"]
    failed |= subprocess.call(command, env=environment) != 0
sys.exit(failed)
