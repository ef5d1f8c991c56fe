"""What the live forecast gains, early in a release, by borrowing from the earlier ones.

Run: python -m benchmarks.borrowing FOLDER

FOLDER holds files named like camel-2.1.csv. Each release borrows from all of its project's releases
with a lower number. The rival is the live forecast without them.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.real_histories import compared, cuts, live, project_of, read_all, scores
from srgm_stream.engine.similar import detection_rate


def version(name: str) -> list[int]:
    return [int(part) for part in name.rpartition("-")[2].split(".")]


def main() -> None:
    histories = read_all([Path(sys.argv[1])])
    rates = {name: detection_rate(history) for name, history in histories.items()}
    for share in (0.1, 0.2, 0.3, 0.5):
        for label, ahead in (("the next tenth", 0.1), ("the rest", 1 - share)):
            with_lenders, alone = [], []
            for name, history in histories.items():
                borrowed = tuple(
                    (rate,)
                    for other, rate in rates.items()
                    if rate and project_of(other) == project_of(name)
                    if version(other) < version(name)
                )
                for past, horizon, actual in cuts(history, [share] if borrowed else [], ahead):
                    forecast = live(past, horizon, borrowed=borrowed)
                    with_lenders.append(np.array([scores(forecast, actual)]))
                    alone.append(np.array([scores(live(past, horizon), actual)]))
            print(f"at {share:.0%}, {label}:", compared(with_lenders, alone))


if __name__ == "__main__":
    main()
