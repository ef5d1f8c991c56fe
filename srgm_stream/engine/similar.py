"""Earlier releases, which `similar_project` names: their detection rates, and how they compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any, Protocol

import numpy as np
from msgspec.structs import replace

from srgm_stream.domain.burn_down import EarlierRelease
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.history import Floats, History
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.units import seconds_in
from srgm_stream.models import fit_model
from srgm_stream.release.comparison import versus

_UNNAMED = "unit"  # the unit of a project that names none
_CURVE_POINTS = 100
_PERIODS = 10  # for measuring how much the failures cluster


class Party(Protocol):
    """A project that lends or borrows. `lent` is where this module keeps what it worked out."""

    name: str
    version: int
    lent: dict[Any, Any]

    @property
    def unit(self) -> str | None: ...

    def history(self) -> History: ...


def with_borrowed(project: Party, settings: Settings, lenders: Sequence[Party]) -> Settings:
    """The settings, with each lender's detection rate filled in, in the project's own unit."""
    lenders = [lender for lender in lenders if lender.name != project.name]
    named = settings.similar_project or ()
    absent = {named} if isinstance(named, str) else set(named)
    absent -= {project.name, *(lender.name for lender in lenders)}
    notes = [f"{name} has no detection rate to borrow yet." for name in sorted(absent)]
    ours, rates = settings.unit or project.unit or _UNNAMED, []
    for lender in lenders:
        rate, theirs = _rate_of(lender), lender.unit or _UNNAMED
        scale = _conversion(theirs, ours)
        if rate is None:
            notes.append(f"{lender.name} has no detection rate to borrow yet.")
        elif scale is not None:
            rates.append(rate / scale)
        elif _UNNAMED in (theirs, ours):
            rates.append(rate)
            notes.append(
                f"The rate of {lender.name} can't be converted from '{theirs}' to '{ours}', so it "
                "is taken as it is. Set the unit of both projects."
            )
        else:
            notes.append(
                f"The rate of {lender.name} is not borrowed, because its unit '{theirs}' can't be "
                f"converted to '{ours}'."
            )
    return replace(
        settings,
        similar_rate=geometric_mean(rates) if len(rates) > 1 else next(iter(rates), None),
        borrowed=tuple((rate,) for rate in rates),
        borrowing_note=" ".join(notes) or None,
    )


@dataclass(frozen=True, eq=False)
class EarlierHistory:
    """An earlier release's failures, over test time in the unit of the project that names it."""

    project: str
    history: History


def earlier_histories(
    project: Party, settings: Settings, lenders: Sequence[Party]
) -> tuple[EarlierHistory, ...]:
    """The lenders' histories, without those whose unit can't be converted."""
    ours, found = settings.unit or project.unit or _UNNAMED, []
    for lender in lenders:
        theirs = lender.unit or _UNNAMED
        scale = _conversion(theirs, ours) or (1.0 if _UNNAMED in (theirs, ours) else None)
        if scale is not None and lender.name != project.name:
            own = lender.history()
            scaled = History(own.times * scale, own.counts, own.grouped)
            found.append(EarlierHistory(lender.name, scaled))
    return tuple(found)


def compare_releases(
    history: History, earlier: Sequence[EarlierHistory], settings: Settings
) -> tuple[EarlierRelease, ...]:
    """Compare the failures of each earlier release with this one's, at the same test time."""
    found = []
    for other in earlier:
        age = min(history.exposure, other.history.exposure)
        if age <= 0:
            continue
        # A conversion of units must not push the end of a period just past the age.
        ours, theirs = (side.until(age * (1 + 1e-12)) for side in (history, other.history))
        spread = _dispersion(ours, theirs)
        own, its = ((round(side.failures / spread), side.exposure) for side in (ours, theirs))
        release = EarlierRelease(
            other.project,
            age,
            theirs.failures,
            ours.failures,
            versus(own, its, settings.confidence),
            _curve(other.history),
        )
        found.append(release)
    return tuple(found)


def _dispersion(one: History, other: History) -> float:
    """How many times more the two histories vary around each other than Poisson counts would.

    Bugs are filed in bursts, so a test that took them as independent would find differences that
    aren't there. This is the variance of one side's share of the failures, as seen over ten
    periods, divided by its binomial variance.
    """
    edges = np.linspace(0, min(one.exposure, other.exposure), _PERIODS + 1)[1:]
    ours, theirs = (np.diff(_failures_by(side, edges), prepend=0) for side in (one, other))
    if not (ours.any() and theirs.any()):
        return 1.0
    both = ours + theirs
    share = ours.sum() / both.sum()
    seen = ((ours - share * both) ** 2).sum() * _PERIODS / (_PERIODS - 1)
    return max(1.0, float(seen / (both.sum() * share * (1 - share))))


def _failures_by(history: History, times: Floats) -> Floats:
    totals = np.append(0.0, history.counts.cumsum())
    if history.grouped:
        return np.interp(times, np.append(0.0, history.times), totals)
    return totals[np.searchsorted(history.times, times, side="right")]


def _curve(history: History) -> tuple[tuple[float, int], ...]:
    size = len(history.times)
    shown = np.unique(np.linspace(0, size - 1, min(size, _CURVE_POINTS)).round().astype(int))
    totals = history.counts.cumsum()[shown]
    return ((0.0, 0), *zip(history.times[shown].tolist(), totals.tolist(), strict=True))


def detection_rate(history: History) -> float | None:
    """Goel-Okumoto's b, if it has an estimate."""
    fit = fit_model("goel-okumoto", history, Settings())
    return fit.parameters["b"].value if fit.status == "ok" else None


def _rate_of(lender: Party) -> float | None:
    history = lender.history()  # This brings `version` up to date.
    if lender.lent.get("version") != lender.version:
        lender.lent.update(version=lender.version, rate=detection_rate(history))
    return lender.lent["rate"]


def _conversion(theirs: str, ours: str) -> float | None:
    """How many of our units make one of theirs, or None if that is unknown."""
    if theirs.lower().removesuffix("s") == ours.lower().removesuffix("s"):
        return 1.0
    try:
        return seconds_in(theirs) / seconds_in(ours)
    except InputError:
        return None
