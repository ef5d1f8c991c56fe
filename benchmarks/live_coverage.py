"""How often the live intervals hold the truth, on simulated campaigns.

Run: python benchmarks/live_coverage.py [--runs N] [--seed N] [--tuning]

Each run is assessed at a few times. The truth is the curve's intensity, the failures that followed,
and the further time until the rule said ready. All intervals are nominally 95 %.
"""

import argparse
import math
from collections import defaultdict
from functools import partial

import numpy as np
from release_campaigns import HELD_OUT, TUNING, Campaign, follow

from srgm_stream.domain.estimates import Estimate, Forecast
from srgm_stream.domain.settings import Settings
from srgm_stream.release.finding import Finding
from srgm_stream.release.rules import ScopeRecord, read

LOOKS = (20.0, 35.0, 50.0, 65.0)
HORIZON = 8
Tally = defaultdict[str, list[float]]


def holds(interval: Estimate | Forecast, truth: float, slack: float = 0.0) -> bool:
    """`slack` is for a truth that is only seen at the next report."""
    upper = math.inf if interval.upper is None else interval.upper
    return (interval.lower or 0) <= truth <= upper + slack


def run(campaign: Campaign, rng: np.random.Generator, tally: Tally) -> None:
    history = campaign.draw(rng)
    settings = Settings(target_intensity=campaign.target, horizon=HORIZON)
    looks, ready_at = list(LOOKS), math.inf
    waiting: list[tuple[float, Finding]] = []
    for time, monitor in follow(history, settings):
        if monitor.ready:
            ready_at = min(ready_at, time)
        if looks and time >= looks[0]:
            del looks[0]
            past = history.until(time)
            reading = read(
                ScopeRecord(monitor, partial(history.until, time), past.failures, time), settings
            )
            live, finding = reading.live, reading.finding
            assert live.intensity and live.forecast and finding
            truth = float(campaign.intensity(np.array([time]))[0])
            tally["intensity"].append(holds(live.intensity, truth))
            tally["error"].append(abs(math.log(live.intensity.value / truth)))
            if campaign.data != "uneven counts":
                followed = history.until(time + HORIZON).failures - past.failures
                tally["forecast"].append(holds(live.forecast, followed))
            if ready_at == math.inf:
                waiting.append((time, finding))
        elif not looks and ready_at < math.inf:
            break
    for time, finding in waiting:
        needed = finding.exposure_needed
        tally["given"].append(needed is not None)
        if needed is not None and campaign.met_from() < math.inf:
            # A run that ends before it is ready counts as a miss, unless there is no upper bound.
            tally["needed"].append(holds(needed, ready_at - time, slack=1.0))
            tally["ratio"].append(needed.value / (ready_at - time))


def kind(campaign: Campaign) -> str:
    if campaign.met_from() < math.inf:
        return "all that reach the target"
    first, last = campaign.intensity(np.array([0.0, campaign.length]))
    return "all that level off above it" if first > 1.01 * last else "all that are flat above it"


def row(name: str, tally: Tally) -> str:
    def share(key: str) -> str:
        return f"{100 * np.mean(tally[key]):.0f} %" if tally[key] else ""

    error = f"{100 * math.expm1(np.median(tally['error'])):.0f} %"
    ratio = f"{np.median(tally['ratio']):.2f}" if tally["ratio"] else ""
    cells = (share("intensity"), error, share("forecast"), share("given"), share("needed"), ratio)
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=250)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--tuning", action="store_true", help="use the tuning campaigns")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    print(
        "| true curve | intensity held | median error | forecast held "
        "| `exposure_needed` given | held | over the true wait |"
    )
    print("|---|---|---|---|---|---|---|")
    pooled: defaultdict[str, Tally] = defaultdict(lambda: defaultdict(list))
    for name, campaign in (TUNING if options.tuning else HELD_OUT).items():
        tally: Tally = defaultdict(list)
        for _ in range(options.runs):
            run(campaign, rng, tally)
        print(row(name, tally), flush=True)
        for key, values in tally.items():
            pooled[kind(campaign)][key] += values
    for name, tally in pooled.items():
        print(row(name, tally))


if __name__ == "__main__":
    main()
