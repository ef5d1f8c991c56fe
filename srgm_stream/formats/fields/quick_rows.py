"""The quick way from a row as programs write it to an event."""

from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Kind
from srgm_stream.formats import limits
from srgm_stream.formats.fields import labels
from srgm_stream.formats.fields.labels import PLACEHOLDERS, clean_label, label_text
from srgm_stream.formats.fields.rows import EventBuilder, clean_identity, clean_project, clean_text
from srgm_stream.formats.text import dates
from srgm_stream.formats.text.dates import EARLIEST_EPOCH

_QUICK_KINDS = frozenset(("failure", "progress", "fix"))
_Time = Annotated[float, Meta(ge=0, le=limits.MAX_TIME)]
_Count = Annotated[int, Meta(ge=0, le=limits.MAX_COUNT)]
_Text = Annotated[str, Meta(max_length=limits.MAX_TEXT_LENGTH)]


class CleanRow(Struct, forbid_unknown_fields=True, gc=False):
    """A row as programs write it, which msgspec checks in C. All else is for `EventBuilder`."""

    project: _Text = ""
    event: Kind = "failure"
    time: _Time | None = None
    exposure: _Time | None = None
    interval: _Time | UnsetType = UNSET
    timestamp: str | int | None = None
    # Unset rather than None, since a count that is null is not the same as no count.
    failures: _Count | UnsetType = UNSET
    cumulative: _Count | UnsetType = UNSET
    id: _Text | int | None = None
    severity: _Text | None = None
    fingerprint: _Text | None = None


class LabelledRow(CleanRow, forbid_unknown_fields=True, gc=False):
    """A clean row with labels. It is a type of its own so that plain rows don't pay for them."""

    build: str | int | None = None
    rig: str | int | None = None
    component: str | int | None = None
    run: str | int | None = None
    branch: str | int | None = None
    link: str | None = None
    message: str | None = None
    reason: str | None = None
    by: str | None = None
    rig_time: _Time | None = None


LABELLED_WORDS = frozenset(LabelledRow.__struct_fields__) - frozenset(CleanRow.__struct_fields__)


class QuickBuilder:
    """Gives what an `EventBuilder` would for a usual row, several times as fast, or else None."""

    def __init__(self, builder: EventBuilder) -> None:
        self._builder = builder
        self._latest = dates.latest_allowed()
        self._projects = {"": builder.default_project}
        self._plain_severities: set[str] = set()
        self._names: dict[object, tuple[str | None, ...]] = {}

    def plain(self, row: CleanRow, has_clock: bool = False) -> Event | None:
        """The row's event. `has_clock` says that the caller has checked its clock."""
        project = self._projects.get(row.project) or self._learn_project(row.project)
        kind, time, exposure, stamp = row.event, row.time, row.exposure, None
        if row.interval is not UNSET:
            if exposure is not None:
                return None
            exposure = row.interval
        if isinstance(row.timestamp, int):  # Only seconds since 1970 are taken here.
            if not EARLIEST_EPOCH <= row.timestamp <= self._latest:
                return None
            stamp = float(row.timestamp)
        elif row.timestamp is not None:
            if not project or not (moment := dates.iso(row.timestamp)):
                return None
            if moment.tzinfo is None:
                moment = moment.replace(tzinfo=self._builder.zone_of(project))
            stamp = moment.timestamp()
            if not 0 <= stamp <= self._latest:
                return None
        if time is None:
            if exposure is None and stamp is None and not has_clock:
                return None
        elif exposure is not None or (
            time >= EARLIEST_EPOCH and self._builder.calendar_times.is_date(time)
        ):
            return None
        failures = cumulative = None
        if row.failures is not UNSET:
            failures = row.failures
            if kind != "failure" or row.cumulative is not UNSET:
                return None
        elif row.cumulative is not UNSET:
            cumulative = row.cumulative
            if kind != "failure":
                return None
        key, severity, fingerprint = row.id, row.severity, row.fingerprint
        try:
            # Nearly every event has an id, and nearly every id is plain.
            if type(key) is str and key.isascii() and key.isprintable() and "+" not in key:
                if (key := key.strip()) in PLACEHOLDERS:
                    key = None
            elif key is not None:
                key = clean_identity("id", key)
            if severity is not None and severity not in self._plain_severities:
                severity = clean_text("severity", severity)
                if severity is not None and not self._learn_severity(severity):
                    return None
            if fingerprint is not None:
                fingerprint = clean_identity("fingerprint", fingerprint)
        except InputError:
            return None
        if not project or (kind not in _QUICK_KINDS and not (has_clock and kind == "heartbeat")):
            return None
        return Event(
            project, kind, time, exposure, stamp, failures, cumulative, key, severity, fingerprint
        )

    def labelled(self, row: LabelledRow) -> Event | None:
        """As `plain`, for a row that may have labels of its own or from the read options."""
        event = self.plain(row, row.rig_time is not None or row.event == "heartbeat")
        if event is None or (row.rig_time or 0) >= EARLIEST_EPOCH:
            return None
        build, rig, component, run, branch, link = self._named(row, event.event)
        if event.event == "heartbeat" and (rig is None or event.timestamp is None):
            return None
        return replace(
            event,
            build=build,
            rig=rig,
            component=component,
            run=run,
            branch=branch,
            link=link,
            message=label_text(row.message) if row.message else None,
            reason=label_text(row.reason) if row.reason else None,
            by=label_text(row.by) if row.by else None,
            rig_time=row.rig_time,
        )

    def _named(self, row: LabelledRow, kind: str) -> tuple[str | None, ...]:
        """The row's value for each of `labels.NAMES`. Rows that have the same ones share them."""
        written = row.build, row.rig, row.component, row.run, row.branch, row.link, kind
        names = self._names.get(written)
        if names is None:
            if len(self._names) > limits.CHUNK_ROWS:
                self._names.clear()
            default = self._builder.defaults.of(kind).get
            names = tuple(clean_label(w, getattr(row, w)) or default(w) for w in labels.NAMES)
            self._names[written] = names
        return names

    def _learn_severity(self, severity: str) -> bool:
        counts = self._builder.levels.counts(severity)
        if counts and len(self._plain_severities) < limits.CHUNK_ROWS:
            self._plain_severities.add(severity)
        return counts

    def _learn_project(self, written: str) -> str | None:
        try:
            project = clean_project(written) or self._builder.default_project
        except InputError:
            return None
        if len(self._projects) < limits.MAX_PROJECTS:
            self._projects[written] = project
        return project
