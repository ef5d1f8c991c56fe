"""What each kind of event needs."""

from typing import get_args

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import REPORT_ID, Event, Kind
from srgm_stream.formats.fields.words import fold
from srgm_stream.formats.problems import setting

KINDS: dict[str, Kind] = {fold(kind): kind for kind in get_args(Kind)}  # by their folded names
DECISIONS = frozenset(KINDS.values()) - {"failure", "progress", "heartbeat", "pass", "reader-note"}
_ABOUT_A_FAULT = ("reopen", "restore", "dismiss", "waive", "amend")


def check_sense(event: Event) -> None:
    """Raise InputError if the event's fields contradict each other, or its kind lacks one."""
    kind = event.event
    clocks = 3 - (event.time, event.exposure, event.report_seconds).count(None)
    if clocks > 1:
        raise InputError(
            "the row has two clocks; keep time or exposure, "
            f"or name the other in {setting('ignore_columns')}"
        )
    if event.failures is not None and event.cumulative is not None:
        raise InputError(
            "the row has both failures and cumulative; keep one, "
            f"or name the other in {setting('ignore_columns')}"
        )
    if kind != "failure" and (event.failures or event.cumulative):
        raise InputError(f"a {kind} event can't count failures")
    is_timed = clocks or event.timestamp is not None or event.rig_time is not None
    if kind in ("failure", "progress") and not is_timed and event.tests is None:
        raise InputError(
            f"a {kind} needs a time, an exposure or a timestamp, or a rig_time; "
            f"if yours has another name, set {setting('columns')}"
        )
    if kind == "retract" and event.id is None:
        raise InputError("a retract needs the id of the event that it refers to")
    if kind in _ABOUT_A_FAULT and event.id is None and event.fingerprint is None:
        raise InputError(f"the {kind} needs the id or the fingerprint of what it refers to")
    if kind == "amend" and event.severity is None and event.component is None:
        raise InputError("an amend needs the new severity or the new component")
    if kind == "heartbeat" and (event.rig is None or event.timestamp is None):
        raise InputError(f"a heartbeat needs a timestamp and a rig; see {setting('rig')}")
    is_report = kind == "progress" and (event.id or "").startswith(REPORT_ID)
    if event.tests is not None and not is_report:
        raise InputError(f"tests belongs to a progress event whose id begins with '{REPORT_ID}'")
    if kind == "reader-note" and event.id is None:
        raise InputError("a reader-note needs an id")
    if kind == "pass" and event.fingerprint is None:
        raise InputError("a pass needs the fingerprint of the test")
