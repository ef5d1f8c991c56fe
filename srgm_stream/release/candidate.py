"""The candidate's own test: does its own test time rule out K times the target intensity?

K is `candidate_factor`. With n failures in its own test time T, and bursts of mean size m, the
candidate passes if for one of three lower rates ρ·K·target

    (1 − ρ)·K·target·T / m + n·ln s ≥ ln(1 / (w·risk)),    where s = ρ·m / (1 + (m − 1)·ρ).

The left side is the logarithm of the bet L that `release.martingale` describes, held from the
build's first moment. So at K times the target or more, Ville's inequality says that it is ever
reached with a chance of at most w·risk, however often one looks. The shares w add up to 0.85,
and the rest is left for an error in the estimate of m.

Where incidents are counted, m is 1, and a run of length d that had one adds
ln[(1 − e^(−ρx)) / (1 − e^(−x))] with x = K·target·d, in place of its time and its failure.
"""

import math
from collections.abc import Sequence

from srgm_stream.domain.settings import Settings
from srgm_stream.domain.statements import stated
from srgm_stream.online.bursts import BurstSize, log_odds_of_incident, odds_per_failure
from srgm_stream.release.boundary import Boundary, further_testing
from srgm_stream.release.finding import NOTHING_NEEDED, Finding, OwnRecord

# Each ρ with its share w of the risk. Most goes to the one that passes a clean build soonest. The
# others let a build pass in the end that fails often, though less than K times the target.
_ALTERNATIVES = ((0.1, 0.75), (0.5, 0.05), (0.9, 0.05))
_INCIDENT_ALTERNATIVES = ((0.1, 0.9), (0.5, 0.05), (0.9, 0.05))
# Earlier builds can't prove that a new one fails singly. This is about the largest burst size with
# which one failure still lets a build pass within two target MTTFs, at the default settings.
LEAST_BURST = 1.5
_CLEARLY_BURSTY = 2.0


def boundary(target: float, factor: float, risk: float, burst: float) -> Boundary:
    """The test time of its own that a candidate needs, by its failures.

    >>> needed = boundary(target=1, factor=5, risk=0.05, burst=1)
    >>> round(needed(0), 2), round(needed(1), 2)
    (0.73, 1.24)
    """
    lines = []
    for ratio, share in _ALTERNATIVES:
        gain = (1 - ratio) * factor * target / burst
        loss = -math.log(odds_per_failure(ratio, burst))
        lines.append((-math.log(share * risk) / gain, loss / gain))
    return lambda failures: min(start + failures * slope for start, slope in lines)


def incident_boundary(target: float, factor: float, risk: float, runs: Sequence[float]) -> Boundary:
    """The same by its incidents. `runs` are the lengths of those so far; more are taken as short.

    >>> round(incident_boundary(target=1, factor=5, risk=0.05, runs=())(0), 5)
    0.68913
    """
    lines, null = [], factor * target
    for ratio, share in _INCIDENT_ALTERNATIVES:
        lost = -sum(log_odds_of_incident(ratio, null * length) for length in runs)
        gain = (1 - ratio) * null
        lines.append(((lost - math.log(share * risk)) / gain + sum(runs), -math.log(ratio) / gain))
    return lambda count: min(start + (count - len(runs)) * slope for start, slope in lines)


def assumed_burst(settings: Settings, bursts: BurstSize | None = None) -> float:
    """The burst size that the test allows for."""
    if settings.burst_size is not None:
        return settings.burst_size
    if settings.release_rule == "demonstration":  # Whoever chose it takes failures as independent.
        return 1.0
    if bursts is None:
        return LEAST_BURST
    # The cautious size assumes large bursts until there have been many failures, which would hold
    # back every build of a good product. But where there are bursts,
    # a few of them understate their size.
    if bursts.measured > _CLEARLY_BURSTY:
        return bursts.cautious
    return max(bursts.measured, LEAST_BURST)


def judge(own: OwnRecord, bursts: BurstSize, settings: Settings) -> Finding:
    """The test of the candidate's own record, with a reason that says what it has shown.

    Its `first_met_at` is in the build's own test time: the time that its failures so far ask for.
    """
    target, factor = settings.target, settings.candidate_factor
    assert target is not None
    shown = {"build": own.build, "failures": own.failures, "exposure": own.exposure}
    untested = stated("candidate-untested", build=own.build)
    if factor == "none":
        if own.exposure > 0:
            return Finding(True, stated("candidate-tested", **shown), None, NOTHING_NEEDED, 0.0)
        return Finding(False, untested, outlook=stated("any-time"))
    if own.incidents is None:
        needs = boundary(target, factor, settings.risk, assumed_burst(settings, bursts))
    else:
        needs = incident_boundary(target, factor, settings.risk, own.incidents)
    silence = needs(own.failures) - own.exposure
    reason = stated("candidate", **shown, factor=factor, met=silence <= 0)
    if silence <= 0:
        return Finding(True, reason, needs(own.failures), NOTHING_NEEDED, 0.0)
    # One early failure says little, so the rate is taken as if a clean target MTTF had come first.
    rate = own.failures / (own.exposure + 1 / target)
    needed = further_testing(needs, own.failures, own.exposure, rate, settings.confidence)
    outlook = stated("candidate-wait", needed=needed, silence=silence)
    return Finding(False, reason if own.exposure else untested, None, needed, silence, outlook)
