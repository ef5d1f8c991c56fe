"""How much of the usual suite a candidate ran."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SuiteCoverage:
    """The `tests` of a candidate."""

    usual: int
    run: int
    missing: tuple[str, ...] = ()  # the first 20 names


@dataclass(frozen=True, slots=True)
class Completeness:
    """What the check of the candidate's tests has found."""

    tests: SuiteCoverage
    is_complete: bool  # It ran enough, or someone has acknowledged the cut.
    id: str | None = None  # the id with which to acknowledge a cut that was meant
