"""This checkout beside an earlier commit, on the same work, by the CPU time of each process.

Run: python -m benchmarks.speed.against_release [COMMIT] [--only WORK]
"""

import argparse
import compileall
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

import numpy as np
import psutil

from benchmarks.speed import workload
from tests.daemon import Daemon, wait_for
from tests.support import ROOT

RELEASE = "8e521d9"
ROUNDS = 3
PROJECTS = 1000
QUIET = (*workload.SETTINGS, *workload.NO_INTERVAL, "--refit-after", "1000000")


def cpu(daemon: Daemon) -> float:
    return sum(psutil.Process(daemon.process.pid).cpu_times()[:2])


def environment(code: Path) -> dict[str, str]:
    return {**os.environ, "PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def running(code: Path, folder: Path, *arguments: object) -> Iterator[Daemon]:
    daemon = Daemon(folder, *arguments, *QUIET, cwd=code, env=environment(code))
    try:
        yield daemon.start(ready=False)
    finally:
        daemon.stop()


def settle(daemon: Daemon) -> None:
    wait_for(lambda: "Caught up" in daemon.log, timeout=900)
    wait_for(lambda: '"refit_pending": true' not in daemon.get("/api/v1/projects")[1], timeout=1800)


def ingestion(code: Path, folder: Path) -> float:
    """300 interleaved projects of 1,000 failures, until all are stored and assessed."""
    log = workload.write(folder / "log.jsonl", 300, 1000)
    with running(code, folder, log) as daemon:
        start = cpu(daemon)
        wait_for(lambda: "Caught up" in daemon.log, timeout=900)
        return cpu(daemon) - start


def fitting(code: Path, folder: Path) -> float:
    """`analyze` with every model, on 60 projects of 1,000 failures."""
    log = workload.write(folder / "log.jsonl", 60, 1000)
    return command_cpu(code, "analyze", log, "--json", *workload.SETTINGS)


def single_events(code: Path, folder: Path) -> float:
    """500 events after 1,000, each stored and assessed before the next, by `event_cost`."""
    program = next((code / "benchmarks").rglob("event_cost.py"))  # each commit runs its own
    command = [sys.executable, program]
    done = subprocess.run(command, cwd=code, env=environment(code), check=True, capture_output=True)
    return float(re.findall(rb"([\d.]+) ms", done.stdout)[0]) * 500 / 1000


def posted_events(code: Path, folder: Path) -> float:
    """The same over HTTP: each event is posted, and its assessment fetched."""
    times = workload.failure_times(np.random.default_rng(1), 1500)
    lines = [workload.line("p", time, number) for number, time in enumerate(times)]
    with running(code, folder, "--models", "ar") as daemon:
        daemon.post("".join(lines[:1000]))
        settle(daemon)
        with closing(HTTPConnection(urlsplit(daemon.url).netloc)) as connection:
            start = cpu(daemon)
            for number, line in enumerate(lines[1000:], 1001):
                connection.request("POST", "/api/v1/events", line)
                connection.getresponse().read()
                connection.request("GET", "/api/v1/projects/p")
                assert json.load(connection.getresponse())["failures"] == number
            return cpu(daemon) - start


def scrapes(code: Path, folder: Path) -> float:
    """Ten scrapes of 1,000 projects, of which ten change before each."""
    log = workload.write(folder / "log.jsonl", PROJECTS, 30)
    with running(code, folder, log, "--models", "goel-okumoto,ar") as daemon:
        settle(daemon)
        daemon.get("/metrics")
        spent = 0.0
        for step in range(10):
            names = [f"project-{10 * step + n}" for n in range(10)]
            daemon.post("".join(workload.line(name, 100.0, 100) for name in names))
            for name in names:
                daemon.project(name)
            start = cpu(daemon)
            daemon.get("/metrics")
            spent += cpu(daemon) - start
        return spent


def command_cpu(code: Path, *arguments: object) -> float:
    command = [sys.executable, "-m", "srgm_stream", *map(str, arguments)]
    start = sum(os.times()[2:4])
    subprocess.run(command, cwd=code, env=environment(code), check=False, capture_output=True)
    return sum(os.times()[2:4]) - start


def sending(code: Path, folder: Path) -> float:
    """Five times `send` of one report."""
    with running(code, folder) as daemon:
        report = ROOT / "examples/ci/rc1/night-1.xml"
        spent = sum(command_cpu(code, "send", "--url", daemon.url, report) for _ in range(5))
        assert daemon.project()["exposure"]
        return spent


def gating(code: Path, folder: Path) -> float:
    """Five times `gate --url`."""
    with running(code, folder, ROOT / "examples/ci", "--target-mttf", "2") as daemon:
        settle(daemon)
        return sum(
            command_cpu(code, "gate", "--url", daemon.url, "--project", "default") for _ in range(5)
        )


def rebuilding(code: Path, folder: Path) -> float:
    """A start without the cache, on five days of heartbeats from 50 rigs."""
    log = workload.write_heartbeats(folder / "log.jsonl", days=5)
    for _ in range(2):
        for cache in (folder / "state").glob("*cache*"):
            shutil.rmtree(cache) if cache.is_dir() else cache.unlink()
        with running(code, folder, log, "--models", "none") as daemon:
            start = cpu(daemon)
            wait_for(lambda: "Caught up" in daemon.log, timeout=900)
            spent = cpu(daemon) - start
    return spent


WORK: dict[str, Callable[[Path, Path], float]] = {
    work.__name__: work
    for work in (
        sending,
        gating,
        ingestion,
        rebuilding,
        fitting,
        single_events,
        posted_events,
        scrapes,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE)
    parser.add_argument("--only", choices=WORK, action="append")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        archive = ["git", "archive", arguments.commit, "srgm_stream", "benchmarks"]
        files = subprocess.run(archive, cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", earlier], input=files, check=True)
        for code in (earlier, ROOT):  # as pip does when it installs a package
            compileall.compile_dir(Path(code, "srgm_stream"), quiet=1)
        for name in arguments.only or WORK:
            spent: dict[Path, list[float]] = {Path(earlier): [], ROOT: []}
            for code in [*spent] * ROUNDS:
                with tempfile.TemporaryDirectory() as folder:
                    spent[code].append(WORK[name](code, Path(folder)))
            old, new = map(median, spent.values())
            print(f"{name}: {new:.2f} s against {old:.2f} s, {old / new:.2f} times as fast")


if __name__ == "__main__":
    main()
