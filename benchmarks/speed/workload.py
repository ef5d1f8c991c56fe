"""Seeded input for the daemon's benchmarks."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

SETTINGS = ("--target-intensity", "0.5")
LAB_START = 1_704_067_200  # 2024-01-01
NO_INTERVAL = ("--refit-every", "1e6")


def failure_times(rng: np.random.Generator, failures: int) -> list[float]:
    """A Goel-Okumoto campaign that has found nine tenths of its faults, at about one a unit."""
    return (np.sort(-np.log1p(-0.9 * rng.random(failures))) * failures / 2.3).round(5).tolist()


def line(project: str, time: float, number: int) -> str:
    return f'{{"project":"{project}","time":{time},"event":"failure","id":"BUG-{number}"}}\n'


def interleaved(projects: int, failures: int) -> Iterator[str]:
    """Each project's first failure, then each one's second, and so on."""
    rng = np.random.default_rng(1)
    times = [failure_times(rng, failures) for _ in range(projects)]
    for number in range(failures):
        for index in range(projects):
            yield line(f"project-{index}", times[index][number], number)


def write(path: Path, projects: int, failures: int) -> Path:
    with path.open("w") as file:
        file.writelines(interleaved(projects, failures))
    return path


def heartbeat_lab(days: float, rigs: int = 50, failures: int = 200) -> Iterator[str]:
    """Each rig beats once a minute. There are ten builds, and the failures are spread evenly."""
    minutes = round(days * 1440)
    for minute in range(minutes):
        labels = f'"timestamp":{LAB_START + 60 * minute},"build":"b{10 * minute // minutes}"'
        yield "".join(f'{{"event":"heartbeat","rig":"rig-{n}",{labels}}}\n' for n in range(rigs))
        if (number := failures * minute // minutes) != failures * (minute + 1) // minutes:
            fault = f'"id":"F{number}","component":"c{number % 10}"'
            yield f'{{"rig":"rig-{number % rigs}",{fault},{labels}}}\n'


def write_heartbeats(path: Path, days: float) -> Path:
    with path.open("w") as file:
        file.writelines(heartbeat_lab(days))
    return path


def megabytes(pid: int) -> float:
    """Resident memory of a process and its children, with shared pages counted in each."""
    process = psutil.Process(pid)
    return sum(p.memory_info().rss for p in (process, *process.children(recursive=True))) / 1e6
