"""The risk of `count: incidents`, with heavy-tailed bursts and runs that depend on the one before.

Run: python -m benchmarks.incidents
"""

import math

import numpy as np

from srgm_stream.domain.events import Event
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.portfolio import Portfolio

CAMPAIGNS, MTTFS = 500, 150
SETTINGS = Settings(target_mttf=1, count="incidents", models=("none",))


def runs(rng, rate, length, correlation, count, build=None):
    """Each run has an incident with the chance that the rate gives, and its size is Pareto."""
    chance, failed = 1 - math.exp(-rate * length), None
    for _ in range(count):
        if failed is None or rng.random() >= correlation:
            failed = rng.random() < chance
        size = min(int(1 + rng.pareto(0.8)), 1000) if failed else 0
        yield Event("p", exposure=length, failures=size, build=build)


def releases(*batches):
    portfolio = Portfolio(lambda name: SETTINGS)
    for batch in batches:
        portfolio.admit(batch, [], "simulation")
        yield portfolio.configured("p").assess().release


def main():
    rng = np.random.default_rng(1)
    clean = releases(*([run] for run in runs(rng, 0, 0.1, 0, 200)))
    needed = next(number for number, release in enumerate(clean, 1) if release.ready) / 10
    print(f"Without a failure, it is ready after {needed} target MTTFs.")
    print("run length, correlation, ever ready at 1.3 times the target, a candidate at 5 times")
    history = list(runs(rng, 0, 1, 0, 100, "old"))
    for length in (0.1, 0.5):
        for correlation in (0, 0.25):
            false = bad_builds = 0
            for _ in range(CAMPAIGNS):
                (release,) = releases(
                    list(runs(rng, 1.3, length, correlation, int(MTTFS / length)))
                )
                false += release.first_ready_at is not None
                own = ([run] for run in runs(rng, 5, length, correlation, int(3 / length), "new"))
                bad_builds += any(r.ready for r in list(releases(history, *own))[1:])
            print(length, correlation, f"{false / CAMPAIGNS:.1%} {bad_builds / CAMPAIGNS:.1%}")


if __name__ == "__main__":
    main()
