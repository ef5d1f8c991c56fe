"""A tracker's export as a table: Jira's, Bugzilla's, or another with like columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Reject
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import Chunk
from srgm_stream.formats.fields import words
from srgm_stream.formats.fields.labels import label_name, label_text
from srgm_stream.formats.fields.records import Row
from srgm_stream.formats.fields.rows import ZoneOf, clean_identity, clean_project, clean_text
from srgm_stream.formats.fields.words import fold
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import AmbiguousInput, reject, setting, shown
from srgm_stream.formats.text.notation import Notation
from srgm_stream.formats.trackers.events import sole_project
from srgm_stream.formats.trackers.fields import chosen_columns, unused_columns
from srgm_stream.formats.trackers.issues import Issue, distinct_names, instant
from srgm_stream.formats.trackers.status import standing
from srgm_stream.formats.trackers.summary import to_chunk
from srgm_stream.formats.trackers.vocabulary import FIRST_KNOWN_KEYS, HEADERS, NO_VALUE, english

_BUGZILLA = {"bugid", "creationts", "opendate", "bugseverity", "bugstatus"}
_TELLTALES = {"issuekey", "issueid", "issuetype", *_BUGZILLA}
_SEPARATOR = regex("[,;]")
_OF_A_REPOSITORY = {"repository", "repo", "issuenumber"}
_REPOSITORY_ADDRESS = regex(r"//[^/]+/[^/]+/.+/(?:issues|work_items)/\d+$")
_TRIAGED = {"issuetype", "resolution"}
# A row that is cut short before one of these columns can't be judged.
_ESSENTIAL = (
    *("key", "created", "resolved", "updated", "resolution", "status", "category", "type"),
    *("severity", "priority", "project"),
)


def tracker_columns(names: Sequence[str], options: ReadOptions) -> dict[str, list[int]]:
    options = replace(options, columns=words.mapping(options))
    # The column that gives the project keeps its own meaning too, such as the version.
    others = {word: name for word, name in options.columns.items() if word != "project"}
    by_name: dict[str, list[int]] = {}
    for index, name in words.free_columns(names, replace(options, columns=others)).items():
        by_name.setdefault(name or names[index].strip(), []).append(index)  # Redmine's key is "#"
    found = {
        word: by_name[name]
        for word, known in HEADERS.items()
        for name in reversed(known)
        if name in by_name
    }
    for word, wanted in chosen_columns(options).items():
        if columns := words.chosen(names, wanted):
            found[word] = columns
    # Read as a table of events, such a list would count its stories and duplicates.
    if "created" not in found and "date" in by_name and _TRIAGED & by_name.keys():
        found["created"] = by_name["date"]
    return found


def is_export(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether a header is a tracker's rather than that of a table of events."""
    mapped = {word for word, name in words.mapping(options).items() if words.chosen(names, name)}
    if "created" in mapped or mapped.intersection(words.CLOCKS):
        return "created" in mapped
    own = words.event_columns(names, options, table=False)
    is_telling = not _TELLTALES.isdisjoint(map(fold, names))
    usual = words.event_columns(names, options, table=True)
    if "created" not in tracker_columns(names, options):
        return is_telling and len(names) > 2 and not any(word in usual for word in words.CLOCKS)
    if any(word in own for word in ("time", "exposure", "event", *words.COUNTS)):
        return False
    if not is_telling and any(word in usual for word in ("time", "exposure", *words.COUNTS)):
        return False
    return is_telling or "timestamp" not in own


class _Export:
    def __init__(
        self,
        names: list[str],
        rows: Callable[[], Iterable[Row]],
        options: ReadOptions,
        zone_of: ZoneOf,
    ) -> None:
        self._names = names
        self._rows = rows
        self._options = options
        self._zone = zone_of(options.project)
        self._notation = Notation(options, self._survey)
        known = {*FIRST_KNOWN_KEYS.split()}.intersection(
            words.free_columns(names, options).values()
        )
        self._had_derived_keys = not known and "key" not in chosen_columns(options)

    def _columns(self, names: list[str]) -> dict[str, list[int]]:
        columns = tracker_columns(names, self._options)
        for word, wanted in words.mapping(self._options).items():
            if word in words.TRACKER_WORDS and not words.chosen(names, wanted):
                raise InputError(f"{setting('columns')} names {shown(wanted)}, which is no column")
        if "created" not in columns:
            raise InputError(
                "the export doesn't say when each bug was created; add the column Created "
                f"(Opened in Bugzilla), or set {setting('columns')}, as in created=Date"
            )
        return columns

    def rows(self) -> Iterator[tuple[int, list[str], int, dict[str, list[int]]]]:
        """Each filled row with its header's width and columns: joined pages each have a header."""
        width, columns = len(self._names), self._columns(self._names)
        created = fold(self._names[columns["created"][0]])
        for line, cells in self._rows():
            if not any(map(str.strip, cells)) or cells[0].startswith("```"):
                continue
            stamp = cells[columns["created"][0]] if len(cells) == width else ""
            is_dated = any(map(str.isdigit, stamp))
            if not is_dated and created in map(fold, cells) and is_export(cells, self._options):
                width, columns = len(cells), self._columns(cells)
            else:
                yield line, cells, width, columns

    def _survey(self, wanted: tuple[str, ...]) -> Iterator[tuple[str, str]]:
        for _, cells, width, columns in self.rows():
            if len(cells) >= width:
                yield from ((word, cells[columns[word][0]]) for word in wanted if word in columns)

    def issue(self, line: int, cells: list[str], columns: dict[str, list[int]]) -> Issue:
        def text(word: str) -> str:
            return (clean_text(word, cells[columns[word][0]]) or "") if word in columns else ""

        def moment(word: str) -> float | None:
            value = text(word)
            if english(value) in NO_VALUE or value.startswith("0000-00-00"):
                return None
            return self._notation.timestamp(word, value, self._zone)

        created = moment("created")
        if created is None:
            raise InputError("the row doesn't say when it was created")
        resolved, updated = moment("resolved"), moment("updated")
        status, resolution = text("status"), text("resolution")
        if english(resolution) in NO_VALUE:
            resolution = ""
        given = resolution if "resolution" in columns else None
        found = standing(self._options, status, text("category"), given, resolved, updated)
        has_state = not columns.keys().isdisjoint(("resolution", "resolved", "status", "category"))
        levels = tuple(filter(None, (text("severity"), text("priority"))))
        levels = tuple(level for level in levels if level.strip("-"))
        key = clean_identity("key", text("key"))
        # Numbers begin at 1 in each repository, so the time of creation tells namesakes apart.
        is_local = (key or "").isdigit() and _is_in_repository(cells, columns, self._names)
        reason = text("reason") if found.is_resolved else ""
        return Issue(
            line=line,
            key=f"#{key}@{instant(created)}" if is_local else key,
            former_key=key if is_local else None,
            created=created,
            types=_types(cells, columns, text("severity")),
            severities=levels if "severity" in columns or "priority" in columns else None,
            severity=levels[0] if levels else None,
            verdicts=(found.resolution, status, reason),
            resolution=found.resolution,
            is_resolved=found.is_resolved if has_state else None,
            resolved=resolved,
            updated=updated,
            tracker_id=_tracker_id(_cells(cells, columns, "identity")),
            title=label_text(_cells(cells, columns, "title")[:1]),
            components=_listed(cells, columns, "component"),
            versions=_listed(cells, columns, "version") if "version" in columns else None,
            projects=_projects(cells, columns),
            unknown_status=found.unknown_status,
            had_derived_key=self._had_derived_keys,
        )


def _cells(cells: list[str], columns: dict[str, list[int]], word: str) -> list[str]:
    return [cells[index] for index in columns.get(word, ()) if index < len(cells)]


def _listed(cells: list[str], columns: dict[str, list[int]], word: str) -> tuple[str, ...]:
    """Jira repeats a column for each value. Other exports put several values in one cell."""
    parts = (part for cell in _cells(cells, columns, word) for part in _SEPARATOR.split(cell))
    return distinct_names(parts)


def _is_in_repository(cells: list[str], columns: dict[str, list[int]], names: list[str]) -> bool:
    named = [
        names[index]
        for word in ("key", "repository")
        for index in columns.get(word, ())
        if index < len(names)
    ]
    if not _OF_A_REPOSITORY.isdisjoint(map(fold, named)):
        return True
    return any(map(_REPOSITORY_ADDRESS.search, _cells(cells, columns, "repository")))


def _tracker_id(cells: list[str]) -> str | None:
    # A spreadsheet may have rounded a long id to something like 1.34E+07, which others share.
    name = (label_name(cells[:1]) or "").removesuffix(".0")
    return name if name.isdigit() else None


def _projects(cells: list[str], columns: dict[str, list[int]]) -> tuple[str, ...]:
    if "project" not in columns:
        return ()
    is_list = columns["project"] in (columns.get("version"), columns.get("component"))
    names = _listed(cells, columns, "project") if is_list else _cells(cells, columns, "project")
    return tuple(dict.fromkeys(filter(None, map(clean_project, names))))


def _types(
    cells: list[str], columns: dict[str, list[int]], severity: str
) -> tuple[str, ...] | None:
    if "type" not in columns:
        # Bugzilla has no types unless a site adds them, and files wishes under this severity.
        return (severity,) if fold(severity) == "enhancement" else None
    # Labels may serve as types, in several columns or several to a cell.
    parts = (part for index in columns["type"] for part in cells[index].split(","))
    return tuple(filter(None, (clean_text("type", part) for part in parts)))


def read_export(
    names: list[str],
    rows: Callable[[], Iterable[Row]],
    name: str,
    options: ReadOptions,
    zone_of: ZoneOf,
) -> Chunk:
    export = _Export(names, rows, options, zone_of)
    issues: list[Issue] = []
    rejects: list[Reject] = []
    for line, cells, width, columns in export.rows():
        limits.check_rows(len(issues) + 1, rejects)
        try:
            needed = 1 + max(max(columns[word]) for word in _ESSENTIAL if word in columns)
            if len(cells) < needed or any(map(str.strip, cells[width:])):
                raise InputError(f"the row has {len(cells)} cells, but the header has {width}")
            issues.append(export.issue(line, cells, columns))
        except AmbiguousInput as error:
            raise AmbiguousInput(error.cause, line=line) from None
        except InputError as error:
            text = ",".join(cell[:100] for cell in cells[:50])
            rejects.append(reject(name, line, error.cause, text, sole_project(options)))
    kind = "jira" if _BUGZILLA.isdisjoint(map(fold, names)) else "bugzilla"
    unused = unused_columns(options, lambda column: bool(words.chosen(names, column)))
    return to_chunk(kind, name, options, issues, rejects, unused=unused)
