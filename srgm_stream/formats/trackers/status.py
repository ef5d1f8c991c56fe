"""Whether a bug is still open, from a status, a resolution and dates that may disagree."""

from typing import NamedTuple

from srgm_stream.formats.fields.words import fold
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.trackers.vocabulary import CLOSED, ENDINGS, NOT_FIXED, OPEN, english

# Closing an issue updates it, but the two times may be rounded differently.
_SAME_CHANGE_SECONDS = 60.0


class Standing(NamedTuple):
    is_resolved: bool
    resolution: str  # how it ended, or nothing while it is open
    unknown_status: str | None = None


def standing(
    options: ReadOptions,
    status: str,
    category: str,
    resolution: str | None,
    resolved: float | None,
    updated: float | None,
) -> Standing:
    """`resolution` is None where the tracker has no such field, and empty where it is not set.

    Many trackers leave the resolution and its date on a bug that is opened again, so the status
    comes first. Jira's category says what a status of the site's own making means.
    """
    ended = Standing(True, resolution or status)
    state, group = english(status), english(category)
    if status and fold(status) in map(fold, options.closed_statuses):
        return ended
    if state == "reopened" or (state in OPEN and group != "done"):
        return Standing(False, "")
    if group == "done" or (state in CLOSED and (resolution or group not in OPEN)):
        return Standing(True, resolution or ("" if state in ("closed", "verified") else status))
    if group in OPEN:
        return Standing(False, "")
    if resolution:
        word = english(resolution)
        if word in OPEN or word in NOT_FIXED:
            return Standing(False, "")
        is_known = word in ENDINGS or word in map(fold, options.rejected_resolutions)
        return ended if is_known or resolved or not status else Standing(False, "", status)
    if resolution is not None:
        return Standing(False, "")
    if resolved is not None:
        was_last_change = updated is not None and updated - resolved <= _SAME_CHANGE_SECONDS
        if not status or was_last_change:
            return ended
    return Standing(False, "", status or None)
