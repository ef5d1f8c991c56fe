"""Lends what earlier releases have shown to the project whose `similar_project` names them."""

from collections.abc import Sequence
from statistics import geometric_mean
from typing import Any, Protocol

from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.units import seconds_in
from srgm_stream.models import fit_model

_UNNAMED = "unit"  # the unit of a project that names none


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
