"""Whether the stated chance of reaching the target is the share of campaigns that reach it.

Run: python benchmarks/release_chance.py [--runs N] [--seed N]

Each run is a campaign of a random kind, looked at a few times while it is not ready. It has
reached the target if the rule says ready within ten times the test time of the look. The weights
in `release.martingale.futures` were chosen with seed 11.
"""

import argparse
import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from release_campaigns import Campaign, follow, random_campaign

from srgm_stream.domain.settings import Settings
from srgm_stream.release.martingale.outlook import REACH
from srgm_stream.release.rules import ScopeRecord, read

LOOKS = (10, 20, 35, 50, 65, 100)
BANDS = (0, 0.25, 0.5, 0.65, 0.8, 0.9, 1)


def looks(campaign: Campaign, rng: np.random.Generator) -> Iterator[tuple[float, bool, bool]]:
    """For each look with a chance: that chance, whether a figure came with it, and the outcome."""
    history, settings = campaign.draw(rng), Settings(target_intensity=campaign.target)
    said, ready_at = [], math.inf
    for time, monitor in follow(history, settings):
        if monitor.ready:
            ready_at = time
            break
        if time in LOOKS:
            past = partial(history.until, time)
            said.append(
                (time, read(ScopeRecord(monitor, past, past().failures, time), settings).finding)
            )
    for time, finding in said:
        if finding and finding.chance is not None:
            yield (
                finding.chance,
                finding.exposure_needed is not None,
                ready_at <= (1 + REACH) * time,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=3)
    options = parser.parse_args()
    rng, length = np.random.default_rng(options.seed), (1 + REACH) * LOOKS[-1]
    rows = [row for _ in range(options.runs) for row in looks(random_campaign(rng, length), rng)]
    chance, given, reached = np.array(rows).T
    print("| stated chance | looks | mean stated | reached | `exposure_needed` given |")
    print("|---|---|---|---|---|")
    for low, high in pairwise(BANDS):
        band = (low <= chance) & (chance < high)
        shares = " | ".join(f"{100 * x[band].mean():.0f} %" for x in (chance, reached, given))
        print(f"| {100 * low:.0f} to {100 * high:.0f} % | {band.sum():,} | {shares} |")


if __name__ == "__main__":
    main()
