"""An issue, in the same terms whichever tracker it came from."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import groupby

from msgspec import Struct
from msgspec.structs import replace

from srgm_stream.formats.fields.labels import label_name, label_text

DERIVED_KEY = "created:"


class Issue(Struct, frozen=True, kw_only=True, gc=False):
    """None stands for what the export doesn't tell."""

    line: int
    key: str | None
    created: float
    types: tuple[str, ...] | None = None
    severities: tuple[str, ...] | None = None  # what the filter may match
    severity: str | None = None
    verdicts: tuple[str, ...] = ()  # whatever may say that triage rejected it
    resolution: str = ""
    is_resolved: bool | None = None
    resolved: float | None = None
    updated: float | None = None
    tracker_id: str | None = None  # unlike the key, it stays the same when the issue is moved
    title: str | None = None
    components: tuple[str, ...] = ()
    versions: tuple[str, ...] | None = None
    projects: tuple[str, ...] = ()  # from the column that the user named as `project`
    unknown_status: str | None = None  # a status that was taken as open for want of a known meaning
    # A store of format 1 would hold this issue under the time of its creation, not under its key.
    had_derived_key: bool = False
    was_moved: bool = False  # to another project of the tracker
    former_key: str | None = None  # the bare number, under which a store of format 2 would hold it

    @property
    def latest(self) -> float:
        return max(self.created, self.resolved or 0.0, self.updated or 0.0)

    @property
    def rank(self) -> tuple[float, bool, str]:
        """Orders issues by content alone, so that the order of rows can't matter."""
        return self.latest, bool(self.is_resolved), repr(replace(self, line=0))

    @property
    def identity(self) -> str | None:
        """The tracker's id, with the time of creation since two trackers may use the same id.

        The time is cut to the minute, which is all that Jira's exports give of it.
        """
        if self.tracker_id is None:
            return None
        return label_text(f"{self.tracker_id}@{instant(self.created // 60 * 60)}")


def instant(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")


def distinct_names(values: Iterable[str]) -> tuple[str, ...]:
    """Each name once, without blanks and placeholders such as 'n/a'."""
    names = (label_name(value) for value in values)
    return tuple(dict.fromkeys(n for n in names if n and n.strip("-") and n != "unspecified"))


def identified(rows: list[Issue]) -> list[Issue]:
    """Each issue once, with a key, oldest first. Of rows with one key, the latest state holds."""
    by_key: dict[str, Issue] = {}
    for issue in rows:
        if issue.key and (issue.key not in by_key or issue.rank > by_key[issue.key].rank):
            by_key[issue.key] = issue
    keyless = (replace(issue, key=key) for key, issue in _derived_keys(rows) if not issue.key)
    return sorted([*by_key.values(), *keyless], key=lambda issue: (issue.created, issue.key))


def former_keys(rows: list[Issue]) -> list[tuple[str, Issue]]:
    """The other keys under which an older store may hold some of these issues."""
    numbered = [(issue.former_key, issue) for issue in rows if issue.former_key]
    return [(key, issue) for key, issue in _derived_keys(rows) if issue.key] + numbered


def _derived_keys(rows: list[Issue]) -> Iterator[tuple[str, Issue]]:
    # The time of creation is all that a later export can't have changed.
    derived = [issue for issue in rows if not issue.key or issue.had_derived_key]
    derived.sort(key=lambda issue: (issue.created, bool(issue.key), issue.rank))
    for created, group in groupby(derived, lambda issue: issue.created):
        for number, issue in enumerate(group, 1):
            yield f"{DERIVED_KEY}{instant(created)}/{number}", issue
