"""How often a mishap makes a bad release ready, and how often a harmless change holds a good one.

Run it with `python -m benchmarks.simulation [SEEDS]`. It uses the simulator of the tests, with
other seeds than theirs. A release counts only if its unchanged feed gets the right verdict.
"""

import logging
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.simulation.trial import TEAMS, is_ready, mixture


def is_wrong(team, seed, is_good, changes):
    with tempfile.TemporaryDirectory() as folder:
        return is_ready(team, seed, is_good, changes, f"{folder}/feed") != is_good


def trials(seed):
    logging.disable()
    rows = []
    for team, module in TEAMS.items():
        for is_good, table in ((True, module.HARMLESS), (False, module.MISHAPS)):
            rows.append((team, is_good, "unchanged", is_wrong(team, seed, is_good, [])))
            if not rows[-1][-1]:
                sets = {name: [name] for name in table} | {"together": mixture(team, seed, is_good)}
                rows += [(team, is_good, k, is_wrong(team, seed, is_good, sets[k])) for k in sets]
    return rows


def main():
    seeds = range(2000, 2000 + int(sys.argv[1] if sys.argv[1:] else 200))
    tried, wrong = Counter(), Counter()
    with ProcessPoolExecutor() as pool:
        for rows in pool.map(trials, seeds):
            for team, is_good, name, was_wrong in rows:
                for key in {name, "unchanged" if name == "unchanged" else "ALL"}:
                    tried[team, is_good, key] += 1
                    wrong[team, is_good, key] += was_wrong
    for key, count in sorted(tried.items()):
        team, is_good, name = key
        if wrong[key] or name == "ALL":
            print(f"{team:9}{'held' if is_good else 'ready':6}{wrong[key]:5} of {count:5}  {name}")


if __name__ == "__main__":
    main()
