"""Keeps the server's absolute paths from those who read the daemon's pages, API and metrics."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from msgspec.structs import replace as with_fields

from srgm_stream.domain.events import Reject
from srgm_stream.domain.release import Blocker, VerdictChange
from srgm_stream.engine.views import ProjectView, Status

_ELLIPSIS = ".../"
# The folders of an absolute path. The slashes of a URL or of "failures/day" start none. Between
# quotes a folder's name may hold anything; elsewhere it may hold up to two spaces.
_FOLDERS = re.compile(
    r"""(?<=')/[^'\n]*/(?=[^'/\n])|(?<=")/[^"\n]*/(?=[^"/\n])"""
    r"""|(?<![\w/.*~\])>-])(?<!:(?=//))/(?:(?:[\w-]+ ){0,2}[^\s/]*[^\s/:]/+)+(?=[^\s/])"""
)
# The blockers that may quote a file. The others quote users' own names, which must stay whole.
_ABOUT_INPUT = ("suspect-input", "rejected-input", "source-down", "backlog", "storage")


def without_folders(text: str) -> str:
    """The text with each absolute path cut down to its last part.

    >>> without_folders("can't read /srv/test lab/rig.csv or http://host/a/b, 3 failures/day")
    "can't read .../rig.csv or http://host/a/b, 3 failures/day"
    """
    return _FOLDERS.sub(_ELLIPSIS, text) if "/" in text else text


def source_labels(names: Iterable[str]) -> dict[str, str]:
    """What readers see for each source: its name, or as much of a path's end as tells it apart.

    >>> list(source_labels(["/srv/arm/logs", "/srv/x86/logs", "/srv/a.csv", "reports/"]).values())
    ['.../arm/logs', '.../x86/logs', '.../a.csv', 'reports/']
    """
    labels = {name: name for name in names}
    unsettled, depth = [name for name in labels if name.startswith("/")], 1
    while unsettled:
        labels.update({name: _tail(name, depth) for name in unsettled})
        uses = Counter(labels.values())
        unsettled = [name for name in unsettled if uses[labels[name]] > 1 and labels[name] != name]
        depth += 1
    return labels


def redacted_status(status: Status) -> Status:
    """The daemon's own state. Its projects are left as they are, for `redacted_view`."""
    labels = source_labels(source.name for source in status.sources)
    sources = tuple(
        replace(
            source,
            name=labels[source.name],
            detail=without_folders(source.detail),
            rejects=tuple(map(redacted_reject, source.rejects)),
        )
        for source in status.sources
    )
    return replace(
        status,
        sources=sources,
        losses=tuple(map(redacted_reject, status.losses)),
        storage_error=status.storage_error and without_folders(status.storage_error),
        config_error=status.config_error and without_folders(status.config_error),
    )


def redacted_view(view: ProjectView) -> ProjectView:
    assessment, release = view.assessment, view.assessment.release
    blockers, notes = (
        tuple(map(_blocker, release.blockers)),
        tuple(map(without_folders, release.notes)),
    )
    if (blockers, notes) != (release.blockers, release.notes):
        # The reason quotes these sentences, beside names of faults that may look like paths.
        reason = release.reason
        for sentence in (
            *(b.message for b in release.blockers if b not in blockers),
            *release.notes,
        ):
            reason = reason.replace(sentence[1:], without_folders(sentence)[1:])
        release = replace(release, reason=reason, notes=notes, blockers=blockers)
        assessment = replace(assessment, release=release)
    return replace(
        view,
        assessment=assessment,
        rejects=tuple(map(redacted_reject, view.rejects)),
        sources=tuple(source_labels(view.sources).values()),
        held=tuple(map(_blocker, view.held)),
        verdicts=redacted_changes(view.verdicts),
        branches={n: redacted_view(ProjectView(a)).assessment for n, a in view.branches.items()},
    )


def redacted_changes(changes: Iterable[VerdictChange]) -> tuple[VerdictChange, ...]:
    return tuple(replace(each, blockers=tuple(map(_blocker, each.blockers))) for each in changes)


def _tail(path: str, depth: int) -> str:
    parts = path.rstrip("/").split("/")
    if depth >= len(parts):  # Only slashes tell this path from another.
        return path
    return _ELLIPSIS + "/".join(parts[-depth:]) + path[len(path.rstrip("/")) :]


def redacted_reject(reject: Reject) -> Reject:
    file = _tail(reject.file, 1) if reject.file.startswith("/") else without_folders(reject.file)
    return with_fields(reject, file=file, cause=without_folders(reject.cause))


def _blocker(blocker: Blocker) -> Blocker:
    if blocker.code not in _ABOUT_INPUT:
        return blocker
    remedy = blocker.remedy and without_folders(blocker.remedy)
    return replace(blocker, message=without_folders(blocker.message), remedy=remedy)
