"""Issues as JSON in GitHub's shape: from its REST API or `gh`, from Gitea, and from GitLab."""

import re
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from typing import Any

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Reject
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import Chunk, Remark
from srgm_stream.formats.fields import words
from srgm_stream.formats.fields.labels import label_text
from srgm_stream.formats.fields.rows import ZoneOf, clean_text
from srgm_stream.formats.fields.words import fold
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import reject, setting, shown
from srgm_stream.formats.text.notation import Notation
from srgm_stream.formats.trackers.events import sole_project
from srgm_stream.formats.trackers.fields import Fields, chosen_columns, names_in, unused_columns
from srgm_stream.formats.trackers.issues import Issue, distinct_names, instant
from srgm_stream.formats.trackers.summary import to_chunk
from srgm_stream.formats.trackers.vocabulary import CLOSED, english

_TELLTALES = {"number", "labels", "state", "title", "url", "closedat", "issuetype"}
_PULL_REQUEST_KEYS = {"mergedat", "headrefname", "isdraft", "diffurl", "mergeable"}
_ADDRESS = regex(r"/(issues|pulls?)/(\d{1,12})$")
_SEVERITY = regex(r"(?:severity|sev|priority|prio)\W+(.+)|([ps]\d)", re.IGNORECASE)
_COMPONENT = regex(r"(?:component|area|module) ?[:/=]+ ?(.+)", re.IGNORECASE)
_VERSION = regex(r"(?:version|affects?(?:.version)?|found.in)\W+(v?\d.*)", re.IGNORECASE)
_USUAL = {
    "created": ("createdat",),
    "resolved": ("closedat",),
    "updated": ("updatedat",),
    "resolution": ("statereason",),
    "status": ("state",),
    "type": ("type", "issuetype", "labels"),
    "title": ("title",),
    "version": ("milestone",),
}


def is_issue(item: Any, options: ReadOptions) -> bool:
    if not isinstance(item, dict):
        return False
    keys = set(map(fold, item))
    if "createdat" not in keys and not ("number" in keys and len(keys & _TELLTALES) > 1):
        return False
    own = words.event_columns(list(item), options, table=False)
    is_event = any(word in own for word in (*words.CLOCKS, *words.COUNTS, "event"))
    return not is_event and bool(keys & _TELLTALES)


def _address(values: dict[str, Any]) -> re.Match[str] | None:
    url = values.get("htmlurl") or values.get("url")
    return _ADDRESS.search(url) if isinstance(url, str) else None


def _is_pull_request(values: dict[str, Any]) -> bool:
    address = _address(values)
    return (
        values.get("pullrequest") is not None
        or values.get("ispullrequest") is True
        or not _PULL_REQUEST_KEYS.isdisjoint(values)
        or (address is not None and address[1] != "issues")
    )


def _labelled(pattern: re.Pattern[str], labels: list[str]) -> list[str]:
    """The values of labels such as 'severity: high'."""
    return [found[found.lastindex or 0] for found in map(pattern.fullmatch, labels) if found]


def _is_closed(fields: Fields) -> bool | None:
    if state := fields.text("status"):
        return english(state) in CLOSED or fold(state) in map(fold, fields.options.closed_statuses)
    if fields.has("resolved") or "closed" in fields.values:
        return bool(fields.values.get("closed", fields.moment("resolved", "closed_at")))
    return None


def _reason(fields: Fields) -> str:
    """Why the issue was closed. GitLab has no such field, but links to the other issue."""
    links = fields.values.get("links")
    if isinstance(links, dict) and links.get("closed_as_duplicate_of"):
        return "duplicate"
    return fields.text("resolution")


def _versions(fields: Fields, labels: list[str]) -> tuple[str, ...] | None:
    if "version" in fields.options.columns and fields.has("version"):
        return distinct_names(fields.names("version"))
    if not fields.has("version") and "labels" not in fields.values:
        return None
    # A milestone tells when the fix is due, so a label that names the faulty version comes first.
    return distinct_names(_labelled(_VERSION, labels) or fields.names("version"))


def parse_issue(line: int, item: dict[str, Any], notation: Notation, zone: tzinfo) -> Issue | None:
    """None for a pull request, which GitHub lists among the issues."""
    fields = Fields(item, _USUAL, notation, zone)
    values = fields.values
    if _is_pull_request(values):
        return None
    created = fields.moment("created", "created_at")
    if created is None:
        raise InputError("the issue has no created_at; with gh, add createdAt to --json")
    address = _address(values)
    number = clean_text("number", values.get("number", values.get("iid")), 100)  # iid is GitLab's
    number = number or (address[2] if address else None)
    labels = sorted(names_in(values.get("labels")))
    levels = [*fields.names("severity"), *fields.names("priority"), *_labelled(_SEVERITY, labels)]
    # GitLab closes an issue when it is moved. The bug lives on in its copy.
    moved_to = label_text(values.get("movedtoid"))
    is_resolved = False if moved_to else _is_closed(fields)
    reason = _reason(fields) if is_resolved else ""
    return Issue(
        line=line,
        # Numbers repeat between repositories, and not every export names the repository.
        key=f"#{number}@{instant(created)}" if number else None,
        created=created,
        types=tuple(fields.names("type")) if fields.has("type") else None,
        severities=(*levels, *labels) if levels or "labels" in values else None,
        severity=levels[0] if levels else None,
        verdicts=(reason, *labels),
        resolution=reason,
        is_resolved=is_resolved,
        resolved=fields.moment("resolved", "closed_at"),
        updated=fields.moment("updated", "updated_at"),
        # The `id` of gh is the `node_id` of the REST API.
        was_moved=bool(moved_to),
        tracker_id=moved_to or label_text(values.get("nodeid") or values.get("id")),
        title=label_text(fields.value("title")),
        components=distinct_names(fields.names("component") or _labelled(_COMPONENT, labels)),
        versions=_versions(fields, labels),
        projects=fields.projects(),
    )


def read_issues(
    items: Iterable[tuple[int, Any]],
    name: str,
    options: ReadOptions,
    zone_of: ZoneOf,
    pages: Sequence[dict[str, Any]] = (),
) -> Chunk:
    """`pages` are the answers of a search. They are complete once `items` has been read."""
    notation, zone = Notation(options), zone_of(options.project)
    issues: list[Issue] = []
    rejects: list[Reject] = []
    pull_requests = 0
    present: set[str] = set()
    for line, item in items:
        limits.check_rows(len(issues) + 1, rejects)
        values = item if isinstance(item, dict) else {}
        keys = set(map(fold, values))
        if "message" in values and "createdat" not in keys:
            message = shown(values["message"])
            raise InputError(f"a page is missing, since GitHub answered {message}", line=line)
        present.update(keys.intersection(map(fold, options.columns.values())))
        try:
            if issue := parse_issue(line, values, notation, zone):
                issues.append(issue)
            else:
                pull_requests += 1
        except InputError as error:
            text = f"issue {shown(values.get('number'))}" if values else shown(item)
            rejects.append(reject(name, line, error.cause, text, sole_project(options)))
    unused = unused_fields(options, present)
    unused += _missing_pages(pages, len(issues) + len(rejects) + pull_requests)
    return to_chunk("github", name, options, issues, rejects, pull_requests, unused)


def _missing_pages(pages: Sequence[dict[str, Any]], given: int) -> list[str]:
    totals = [total for page in pages if type(total := page.get("total_count")) is int]
    if max(totals, default=0) > given:
        said = f"it holds {given:,} of the search's {max(totals):,} issues"
    elif any(page.get("incomplete_results") is True for page in pages):
        said = "the search says that its results are incomplete"
    else:
        return []
    return [Remark(f"the export is partial: {said}; fetch every page into one file", "doubt")]


def unused_fields(options: ReadOptions, present: set[str]) -> list[str]:
    """Warnings of entries in `columns` that have no effect. `present` holds folded names."""
    unused = list(unused_columns(options, lambda field: fold(field) in present))
    if "key" in chosen_columns(options):
        unused.append(f"key in {setting('columns')} has no effect: an issue goes by its number")
    return unused
