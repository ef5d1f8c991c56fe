"""Which issues count as failures, and in which projects."""

import re
from collections import Counter
from collections.abc import Iterable
from fnmatch import fnmatchcase

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.fields.rows import clean_project
from srgm_stream.formats.fields.words import fold
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting, shown
from srgm_stream.formats.trackers.issues import Issue
from srgm_stream.formats.trackers.vocabulary import english

VERSION_PLACEHOLDER = "{version}"
NO_VERSION = "none"
_MOST_LISTED = 8
_SCOPED = regex(
    r"(?:(?:issue.?)?type|kind|category|class|[ckt]|reviewed|resolution|resolved|status|state|triage"
    r"|closed?|reason|severity|sev|priority|prio) ?[-/:=]+ ?(.+)",
    re.IGNORECASE,
)
_BLOCKING = {"blocker", "blocking", "showstopper", "critical", "crash", "fatal", "highest"}
_BLOCKING |= {"urgent", "immediate", "p0", "s0", "s1", "sev0", "sev1", "1critical"}
_REASONS = {
    "bug_types": "not bugs",
    "rejected_resolutions": "rejected by triage",
    "severities": "of other severities",
    "versions": "of other versions",
}


def _wanted(names: Iterable[str], off: str) -> set[str] | None:
    folded = {fold(name) or name for name in names}
    return None if off in folded or not folded else folded


def _matches(values: Iterable[str], wanted: set[str]) -> list[str]:
    return [
        value
        for value in values
        if (fold(value) or value) in wanted
        or english(value) in wanted
        or _unscoped(value) in wanted
    ]


def _unscoped(label: str) -> str | None:
    """What a label such as 'Kind/Bug' says. In 'area/duplicate' the word means something else."""
    found = _SCOPED.fullmatch(label)
    return english(found[1]) if found else None


def is_version(version: str, pattern: str) -> bool:
    """Whether a version fits a pattern of the option `versions`.

    >>> [is_version(version, "3.3.*") for version in ("3.3.1", "v3.3", "3.30")]
    [True, True, False]
    """
    version, pattern = version.casefold(), pattern.casefold()
    return version == pattern or any(
        fnmatchcase(spelling, pattern) or spelling == pattern.removesuffix(".*")
        for spelling in (version, version.removeprefix("v"))
    )


def commonest(tally: Counter[str], first: set[str] | None = None) -> str:
    """The commonest values for a message, after any that hold one of the words in `first`."""
    ranked = sorted(tally, key=lambda v: (not any(w in fold(v) for w in first or ()), -tally[v], v))
    parts = [f"{tally[v]} {shown(v) if v else 'with none'}" for v in ranked[:_MOST_LISTED]]
    return ", ".join(parts) + (", …" if len(ranked) > _MOST_LISTED else "")


class Filters:
    """The user's filters, and a tally of what each left out."""

    def __init__(self, options: ReadOptions) -> None:
        self._project = options.project
        self._types = _wanted(options.bug_types, "all")
        self._severities = _wanted(options.severities, "all")
        self._rejected = _wanted(options.rejected_resolutions, "none") or set()
        self._versions = options.versions if _wanted(options.versions, "all") else ()
        self.left_out: dict[str, Counter[str]] = {}
        self.blocking_left_out: list[Issue] = []  # open and grave, but of a type that is no bug

    def is_bug(self, issue: Issue) -> bool:
        return not self._types or issue.types is None or bool(_matches(issue.types, self._types))

    def counts(self, issue: Issue) -> bool:
        if not self.is_bug(issue):
            # A label like "kind/bug" is the one that the user needs to hear of.
            types = issue.types or ()
            near = [t for t in types if any(wanted in fold(t) for wanted in self._types or ())]
            is_open = not issue.is_resolved and not _matches(issue.verdicts, self._rejected)
            if is_open and _matches(issue.severities or (), _BLOCKING):
                self.blocking_left_out.append(issue)
            return self._leave("bug_types", near or types)
        if verdicts := _matches(issue.verdicts, self._rejected):
            return self._leave("rejected_resolutions", verdicts)
        if self._severities:
            if issue.severities is None:
                raise InputError(
                    f"{setting('severities')} is set, but the export has no severity or priority; "
                    f"name its column in {setting('columns')}"
                )
            if not _matches(issue.severities, self._severities):
                return self._leave("severities", [issue.severity] if issue.severity else [])
        if self._versions and not self._kept_versions(issue):
            return self._leave("versions", issue.versions or ())
        return True

    def projects_of(self, issue: Issue) -> list[str]:
        """The projects that the issue belongs to, whether or not it counts."""
        if issue.projects and issue.projects == issue.versions:  # the same column gave both
            return self._kept_versions(issue)
        if issue.projects:
            return list(issue.projects)
        if VERSION_PLACEHOLDER not in self._project:
            return [self._project]
        names = (self._project.replace(VERSION_PLACEHOLDER, v) for v in self._kept_versions(issue))
        return [clean_project(name) or name for name in names]

    def _kept_versions(self, issue: Issue) -> list[str]:
        if issue.versions is None:
            asks = setting("versions") if self._versions else f"a project {VERSION_PLACEHOLDER}"
            raise InputError(
                f"{asks} needs each bug's version, which the export doesn't give; add it, "
                f"or name its column in {setting('columns')}, as in version=Release"
            )
        return [
            version
            for version in issue.versions or (NO_VERSION,)
            if not self._versions or any(is_version(version, p) for p in self._versions)
        ]

    def _leave(self, option: str, values: Iterable[str]) -> bool:
        self.left_out.setdefault(option, Counter())[next(iter(values), "")] += 1
        return False

    def notes(self) -> list[str]:
        near = {"bug_types": self._types}
        return [
            f"left out {tally.total()} as {reason} ({commonest(tally, near.get(option))}); "
            f"see {setting(option)}"
            for option, reason in _REASONS.items()
            if (tally := self.left_out.get(option))
        ]
