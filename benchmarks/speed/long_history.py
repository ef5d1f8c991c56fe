"""What a long history costs in a real daemon: heartbeats, builds and pull requests.

Run: python -m benchmarks.speed.long_history [heartbeats] [builds] [branches] [isolation] [year]
"""

import json
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import psutil

import srgm_stream
from benchmarks.speed import workload
from tests.daemon import Daemon, wait_for

FLAGS = ("--target-mttf", "10", "--models", "ar", *workload.NO_INTERVAL)
GATE = "/api/v1/projects/default/gate"


@contextmanager
def running(write: Callable[[Path], object], *flags: str) -> Iterator[Daemon]:
    with tempfile.TemporaryDirectory() as name:
        (feed := Path(name, "feed")).mkdir()
        write(feed)
        daemon = Daemon(Path(name), feed, *FLAGS, *flags)
        try:
            caught_up(daemon)
            yield daemon
        finally:
            daemon.kill()


def caught_up(daemon: Daemon) -> None:
    daemon.start(ready=False)
    wait_for(lambda: daemon.get("/-/ready")[0] == 200, timeout=3600)


def peak(daemon: Daemon) -> float:
    """The most megabytes that the daemon's own process has held."""
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


def seconds(daemon: Daemon, path: str, event: dict[str, object] | None = None) -> float:
    """The time to store the event, if there is one, and then to answer at this path."""
    start = time.perf_counter()
    assert event is None or daemon.post(json.dumps(event))[1]["accepted"] == 1
    assert daemon.get(path)[0] in (200, 412)
    return time.perf_counter() - start


def corrections(daemon: Daemon, days: float) -> dict[str, float]:
    late = {"rig": "rig-1", "timestamp": workload.LAB_START + days * 86_400 - 5 * 3600}
    dismissal = {"event": "dismiss", "reason": "rig"}
    return {
        "a failure five hours late": median(
            seconds(daemon, GATE, {**late, "id": f"late-{n}"}) for n in range(5)
        ),
        "an old candidate": median(seconds(daemon, f"{GATE}?candidate=b{n}") for n in range(2, 7)),
        "an old dismissal": median(
            seconds(daemon, GATE, {**dismissal, "id": f"F{n}"}) for n in range(5)
        ),
    }


def compare(measure: Callable[[int], dict[str, float]], sizes: tuple[int, int]) -> None:
    small, large = map(measure, sizes)
    for name, before in small.items():
        print(f"{name}: {large[name]:.3g} against {before:.3g}, {large[name] / before:.2f} times")


def heartbeats() -> None:
    """Two days of 50 rigs, and twenty, with the same failures."""

    def measure(days: int) -> dict[str, float]:
        with running(lambda feed: workload.write_heartbeats(feed / "a.jsonl", days)) as daemon:
            return {"peak memory in MB": peak(daemon), **corrections(daemon, days)}

    compare(measure, (2, 20))


def write_report(folder: Path, number: int, branch: str) -> Path:
    """It has 200 tests, of which one fails."""
    labels = {"build": f"b{number}", "branch": branch}
    named = "".join(f'<property name="{key}" value="{labels[key]}"/>' for key in labels)
    cases = "".join(
        f'<testcase name="t{n}" time="9">{"<failure/>" * (n == number % 20)}</testcase>'
        for n in range(200)
    )
    path = folder / f"{number:05}.xml"
    path.write_text(
        f'<testsuite name="s" timestamp="{workload.LAB_START + 3600 * number}">'
        f"<properties>{named}</properties>{cases}</testsuite>"
    )
    return path


def write_reports(feed: Path, builds: int, pull_requests: int) -> None:
    total = builds + pull_requests
    for number in range(total):
        is_main = builds * number // total != builds * (number - 1) // total
        write_report(feed, number, "main" if is_main else f"pr-{number}")


def after_a_change(builds: int, pull_requests: int = 0) -> dict[str, float]:
    with running(lambda feed: write_reports(feed, builds, pull_requests)) as daemon:
        faults, end = "/api/v1/projects/default/faults", builds + pull_requests
        new, spent = daemon.state.parent / "new", []
        new.mkdir()
        for number in range(end, end + 15):
            report = write_report(new, number, "main")
            start = time.perf_counter()
            srgm_stream.Client(daemon.url).send(report)
            spent.append(time.perf_counter() - start + seconds(daemon, faults))
        waivers = ({"event": "waive", "fingerprint": f"s::t{n}", "reason": "r"} for n in range(9))
        return {
            "the fault list after a new build": median(spent),
            "the same after waiving a fault as old as the history": median(
                seconds(daemon, faults, waiver) for waiver in waivers
            ),
            "peak memory in MB": peak(daemon),
        }


def builds() -> None:
    """200 reports, each of a new build, and 2,000."""
    compare(after_a_change, (200, 2000))


def branches() -> None:
    """200 builds of the main branch, without and with 1,000 pull requests among them."""
    compare(lambda count: after_a_change(200, count), (0, 1000))


def isolation() -> None:
    """The slowest answers for another project, while one replays 300,000 failures."""
    with running(lambda feed: workload.write(feed / "a.jsonl", 1, 300_000)) as daemon:
        early = {"project": "project-0", "time": 0.001, "id": "early"}
        took: list[float] = []
        path = "/api/v1/projects/project-0/gate"
        replay = threading.Thread(target=lambda: took.append(seconds(daemon, path, early)))
        replay.start()
        slowest = dict.fromkeys(("send and gate", "scrape", "health"), 0.0)
        while replay.is_alive():
            now = {
                "send and gate": seconds(daemon, GATE, {"exposure": 1, "failures": 0}),
                "scrape": seconds(daemon, "/metrics"),
                "health": seconds(daemon, "/-/healthy"),
            }
            slowest = {name: max(slowest[name], now[name]) for name in now}
        for name, spent in slowest.items():
            print(f"{name}: {spent:.2f} s, {spent / took[0]:.2f} of the replay's {took[0]:.1f} s")


def year() -> None:
    """50 rigs that beat once a minute for 365 days, with ten requirements."""
    flags = [f"--requirement=r{n}: component=c{n} target_mttf=100" for n in range(10)]
    with running(lambda feed: workload.write_heartbeats(feed / "a.jsonl", 365), *flags) as daemon:
        cpu = sum(psutil.Process(daemon.process.pid).cpu_times()[:2])
        print(f"{daemon.project()['exposure']:,.0f} hours were read in {cpu:.0f} s of CPU")
        print(f"gate: {seconds(daemon, GATE):.3f} s", corrections(daemon, 365))
        print(f"peak memory: {peak(daemon):.0f} MB")
        daemon.stop()
        size = sum(path.stat().st_size for path in daemon.state.rglob("*"))
        start = time.perf_counter()
        caught_up(daemon)
        print(f"state folder: {size / 1e6:.0f} MB; restart: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    for part in (heartbeats, builds, branches, isolation, year):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(part.__doc__, flush=True)
            part()
