"""Which facts belong to a scope."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache


@dataclass(frozen=True, slots=True)
class Selection:
    """An empty filter selects everything.

    Where a label is missing, the doubt counts against the release: a failure without it is
    selected, and test time without it is not.
    """

    severity: tuple[str, ...] = ()
    component: tuple[str, ...] = ()
    rig: tuple[str, ...] = ()
    branch: str | None = None  # None where the input names no branches
    last_build: str | None = None  # Builds that first appeared after this one are left out.
    own_build: str | None = None  # Only this build's own test time and failures make points.
    is_cautious: bool = False  # It takes the cautious reading of each doubt.

    @property
    def filters_time(self) -> bool:
        return bool(
            self.rig or self.is_cautious or self.branch or self.last_build or self.own_build
        )

    @property
    def filters_failures(self) -> bool:
        return bool(self.severity or self.component or self.rig)

    def takes_time_of(self, rig: str | None) -> bool:
        return not self.rig or (rig is not None and matches(rig, self.rig))

    def takes_failure(self, rig: str | None, severity: str | None, component: str | None) -> bool:
        return (
            (not self.rig or rig is None or matches(rig, self.rig))
            and (not self.severity or severity is None or matches(severity, self.severity))
            and (not self.component or component is None or matches(component, self.component))
        )


@lru_cache(maxsize=16_384)
def matches(label: str, patterns: tuple[str, ...]) -> bool:
    """Whether a label, or one of several that commas join, fits a pattern. Case is ignored.

    >>> matches("ARM-7", ("arm-*",)), matches("ui, wifi", ("wifi",)), matches("x86", ("arm-*",))
    (True, True, False)
    """
    whole = label.casefold()
    parts = (whole, *(part.strip() for part in whole.split(",")))
    folded = [pattern.casefold() for pattern in patterns]
    return any(part == text or fnmatchcase(part, text) for part in parts for text in folded)
