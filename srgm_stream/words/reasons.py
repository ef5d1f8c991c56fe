"""Puts the sentences of a verdict together, with what decides it first."""

from collections.abc import Sequence

from srgm_stream.domain.amounts import counted
from srgm_stream.domain.burn_down import BurnDown
from srgm_stream.domain.release import Blocker, Filter
from srgm_stream.domain.text import listed

_VALUES_IN_A_SENTENCE = 12
BLOCKERS_IN_A_REASON = 3


def supported(findings: Sequence[str], has_requirements: bool) -> str:
    said = [*findings, "Every requirement is met."] if has_requirements else findings
    return " ".join(said) or "The open faults are within the limit."


def blocked(blockers: Sequence[Blocker], target_is_met: bool) -> str:
    said = [blocker.message for blocker in blockers[:BLOCKERS_IN_A_REASON]]
    if more := len(blockers) - len(said):
        said.append(f"There {'is' if more == 1 else 'are'} {counted(more, 'more blocker')}.")
    codes = {blocker.code for blocker in blockers}
    if target_is_met and codes.isdisjoint(("suspect-input", "candidate", "incomplete-run")):
        said.append("The reliability target itself is met.")
    return " ".join(said)


def only_fixes_missing(burn_downs: Sequence[BurnDown | None]) -> str:
    """With the outlook of the part whose open faults are least likely to be gone soon."""
    known = [found for found in burn_downs if found is not None and found.chance is not None]
    slowest = min(known, key=_speed, default=None)
    return " ".join(
        filter(
            None,
            ("Only fixes are missing, not more testing.", slowest.message if slowest else None),
        )
    )


def _speed(found: BurnDown) -> tuple[float, float]:
    return (-found.days.value if found.days else -float("inf")), found.chance or 0.0


def of_requirement(name: str | None, sentence: str) -> str:
    return f"Requirement '{name}': {sentence}" if name is not None and sentence else sentence


def selects(filters: Sequence[Filter]) -> str:
    parts = (f"{each.field} {' or '.join(each.patterns)}" for each in filters)
    return ", and ".join(parts) or "all failures"


def unmatched(filters: Sequence[Filter]) -> str | None:
    """A filter that fits nothing may be a typo, so the values that were seen are listed."""
    said = []
    for each in filters:
        if each.unmatched:
            wanted = " or ".join(f"'{pattern}'" for pattern in each.unmatched)
            seen = f"the values seen are {listed(each.seen, _VALUES_IN_A_SENTENCE)}"
            nothing = f"no input names a {each.field}"
            said.append(f"No {each.field} has matched {wanted}; {seen if each.seen else nothing}.")
    return " ".join(said) or None
