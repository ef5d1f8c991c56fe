"""What each path for many plain rows saves, on 100 projects of 3,000 failures.

Each has a general twin that gives the same result, so keep it only while this shows a gain.
"""

import time
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from benchmarks.speed import workload
from srgm_stream.domain.events import Event
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.order import Order
from srgm_stream.engine.portfolio import Portfolio
from srgm_stream.engine.timelines import timeline

WITHOUT = {
    "": nullcontext,
    "Ledger.add": lambda: patch.object(Ledger, "add", Ledger._add),
    "Order._place_backlog": lambda: patch.object(Order, "_place_backlog", lambda *_: False),
    "take_backlog": lambda: patch.object(timeline, "take_backlog", lambda *_: False),
}


def seconds(events: list[Event]) -> float:
    start = time.process_time()
    portfolio = Portfolio(lambda name: Settings(target_intensity=0.5))
    portfolio.admit(events, [], "benchmark")
    for name in portfolio.projects:
        portfolio.configured(name).assess()
    return time.process_time() - start


def main() -> None:
    times = workload.failure_times(np.random.default_rng(1), 3000)
    events = [Event(f"p{p}", time=t, id=str(n)) for n, t in enumerate(times) for p in range(100)]
    best = dict.fromkeys(WITHOUT, float("inf"))
    for name in [*WITHOUT] * 5:
        with WITHOUT[name]():
            best[name] = min(best[name], seconds(events))
    for name in list(best)[1:]:
        print(f"without {name}: {best[name] / best['']:.2f} times as long")


if __name__ == "__main__":
    main()
