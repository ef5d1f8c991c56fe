"""Makes the chunk of an export, with notes on what was counted and warnings of what is doubtful."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Reject
from srgm_stream.formats.chunk import Chunk
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import listed, reject, setting
from srgm_stream.formats.trackers.events import IssueEvents, sole_project, state
from srgm_stream.formats.trackers.filters import NO_VERSION, commonest
from srgm_stream.formats.trackers.issues import DERIVED_KEY, Issue
from srgm_stream.formats.trackers.vocabulary import english

_PLAINLY_FIXED = {"", "fixed", "done", "resolved", "completed", "implemented"}
_JSON_CAPS = {
    20: "one page of GitLab's API; fetch every page",
    30: "`gh issue list` without --limit, or one page of GitHub's API; raise the limit",
    50: "one page of Gitea's API; fetch every page",
    100: "one page of an API; fetch every page",
    1_000: "GitHub's search; list the issues without a search",
}
_TABLE_CAPS = {
    250: "an export of a view in Linear; export the workspace",
    500: "an export from Redmine, or Bugzilla's first page; raise the limit",
    1_000: "an export from Jira; export in parts",
    10_000: "an export from Bugzilla or Jira Cloud; export in parts",
}
# With fewer bugs, it is no surprise that none has been fixed yet.
_MANY_OPEN = 10


class WarnedChunk(Chunk):
    """An export whose notes include a warning."""

    @property
    def note_level(self) -> int:
        return logging.WARNING


def to_chunk(
    kind: str,
    name: str,
    options: ReadOptions,
    rows: list[Issue],
    rejects: list[Reject],
    pull_requests: int = 0,
    unused: Iterable[str] = (),
) -> Chunk:
    """`unused` are the reader's own warnings, of options that it could not apply."""
    found = state(rows, options)
    total = len(rows) + len(rejects) + pull_requests
    reasons = found.filters.notes()
    if pull_requests:
        reasons.append(f"left out {pull_requests} as pull requests")
    if len(found.issues) < len(rows):
        reasons.append(f"left out {len(rows) - len(found.issues)} as repeats of a key")
    notes = [f"counted {len(found.counted)} of {total} rows as bugs", *reasons, *caveats(found)]
    if not found.counted and (rows or pull_requests):
        if not rows:
            reasons.append(f"export issues, whose type or label is among {setting('bug_types')}")
        cause = f"none of the {total} rows counts as a bug: {'; '.join(reasons)}"
        if not rows:
            raise InputError(cause)
        rejects = [*rejects, reject(name, None, cause, "", sole_project(options))]
    warned = [*_signs_of_a_cut(kind, total, found), *warnings(found, options), *unused]
    make = WarnedChunk if warned else Chunk
    return make(kind, found.events, found.lines, rejects, notes + warned, as_of=found.latest)


def named(keys: Iterable[str | None]) -> str:
    """Issues as people call them."""
    return listed([(key or "").partition("@")[0] for key in keys])


def caveats(found: IssueEvents) -> Iterator[str]:
    """What is usual, but worth knowing."""
    counted = found.counted
    if any(issue.types is None for issue in counted):
        yield (
            "the export gives no issue type, so its rows are taken as bugs; if a column tells "
            f"them apart, set {setting('columns')}, as in type=Labels"
        )
    if any((issue.key or "").startswith(DERIVED_KEY) for issue in counted):
        yield "bugs with no key are told apart by when they were created; export the key if you can"
    others = Counter(i.resolution for i in counted if english(i.resolution) not in _PLAINLY_FIXED)
    if others:
        yield (
            f"counted as failures, and as fixed: {commonest(others)}; "
            f"see {setting('rejected_resolutions')}"
        )


def warnings(found: IssueEvents, options: ReadOptions) -> Iterator[str]:
    """What may make the answer wrong, and options that had no effect."""
    if grave := found.filters.blocking_left_out:
        yield (
            f"open issues with a blocking severity were left out as not bugs: "
            f"{named(i.key for i in grave)}; "
            f"to count them, add their type or label to {setting('bug_types')}"
        )
    if moved := [issue.key for issue in found.counted if issue.was_moved]:
        yield (
            f"taken as open, since they were moved to another project: {named(moved)}; "
            "read that project too, or dismiss them"
        )
    if unknown := Counter(i.unknown_status for i in found.counted if i.unknown_status):
        yield (
            f"taken as open, since their status is not a known one: {commonest(unknown)}; "
            f"if work on them has ended, name it in {setting('closed_statuses')}"
        )
    if unversioned := found.filters.left_out.get("versions", Counter())[""]:
        yield (
            f"bugs that name no version were left out ({unversioned} of them); "
            f"to count them, add '{NO_VERSION}' to {setting('versions')}"
        )
    if not found.follows_moves:
        yield "with so many projects, a bug that has changed its project stays in the old one too"
    if not found.issues:
        return
    usual = ReadOptions()
    has_no_type = all(issue.types is None for issue in found.issues)
    has_no_status = all(i.is_resolved is None and not any(i.verdicts) for i in found.issues)
    for option, is_idle, why in (
        ("bug_types", has_no_type and options.bug_types != ("all",), "there is no issue type"),
        ("rejected_resolutions", has_no_status, "there is no status or resolution"),
        ("closed_statuses", has_no_status, "there is no status"),
    ):
        if is_idle and getattr(options, option) != getattr(usual, option):
            yield f"{setting(option)} has no effect, since {why}"


def _signs_of_a_cut(kind: str, total: int, found: IssueEvents) -> Iterator[str]:
    if not total:
        yield "the export has no rows; if that is a surprise, check its search and its login"
    if cap := (_JSON_CAPS if kind == "github" else _TABLE_CAPS).get(total):
        yield f"bugs may be missing: there are exactly {total:,} rows, which is the limit of {cap}"
    if len(found.issues) >= _MANY_OPEN and all(i.is_resolved is False for i in found.issues):
        yield (
            "bugs may be missing: every issue is open, and many trackers list only those "
            "unless asked; closed bugs are failures too"
        )
