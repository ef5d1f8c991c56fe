"""How often the burn-down's 90 % interval contains the open faults of 30 days later.

Run: python -m benchmarks.burn_down EXPORT...

Each tracker's export is cut every 30 days, from its 180th day on. That is done for all of its bugs,
and for those of each severity. The rival of the median is "no change".
"""

import sys
from pathlib import Path

import numpy as np

from srgm_stream.diagnostics.burn_down import burn_down
from srgm_stream.domain.burn_down import FaultDates
from tests.formats.reading import load


def backlogs(path):
    """The days on which each bug was opened and closed, for all bugs and for each severity."""
    events = load(path.read_bytes()).events
    fixed = {event.id: event.timestamp for event in events if event.event == "fix"}
    bugs = [event for event in events if event.event == "failure"]
    for severity in (None, *sorted({bug.severity for bug in bugs if bug.severity})):
        chosen = [bug for bug in bugs if severity in (None, bug.severity)]
        dates = [(bug.timestamp, fixed.get(bug.id) or np.nan) for bug in chosen]
        yield severity or "all", *(np.array(dates).T / 86_400)


def cuts(opened, closed):
    """For each cut: whether the interval was right, and the errors of the median and its rival."""
    for now in np.arange(opened.min() + 180, opened.max() - 30, 30):
        found = burn_down(FaultDates(opened, closed, now, 0.0), None, confidence=0.9)
        if found is not None:
            later = (opened <= now + 30).sum() - (closed <= now + 30).sum()
            count = found.open_in_30_days
            errors = abs(count.value - later), abs(found.open_faults - later)
            yield count.lower <= later <= count.upper, *errors


def main() -> None:
    print("| Export | Bugs | Cuts | Interval right | Error against no change |")
    print("|---|---|---|---|---|")
    for path in map(Path, sys.argv[1:]):
        pooled = []
        for name, opened, closed in backlogs(path):
            if rows := list(cuts(opened, closed)):
                pooled += rows
                print(row(path.name, name, rows))
        print(row(path.name, "pooled", pooled) if pooled else f"| {path.name} | no cuts | | | |")


def row(export, bugs, rows):
    right, error, rival = np.mean(rows, axis=0)
    return f"| {export} | {bugs} | {len(rows)} | {right:.0%} | {error / rival:.2f} |"


if __name__ == "__main__":
    main()
