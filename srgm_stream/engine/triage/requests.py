"""Reads and checks the options of a request for a decision."""

import re
from fnmatch import fnmatchcase
from zoneinfo import ZoneInfo

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import TRACKER
from srgm_stream.domain.text import listed
from srgm_stream.domain.triage import (
    Triage,
)
from srgm_stream.engine.project import Project
from srgm_stream.formats import parse_timestamp, web_link

LATER = 0.001  # seconds. What is dated no later than the row that it answers has no effect.
_DAY = 86_400.0


def chooses_many(wanted: Triage) -> bool:
    return wanted.gone or (wanted.match, wanted.message, wanted.run) != (None, None, None)


def fits(text: str, pattern: str) -> bool:
    """Tests' names often hold brackets, so in a pattern only * and ? are special."""
    return fnmatchcase(text.casefold(), pattern.casefold().replace("[", "[[]"))


def check_request(wanted: Triage) -> None:
    action, many = wanted.action, chooses_many(wanted)
    problems = {
        "a decision needs a reason": not wanted.reason.strip(),
        f"'{action}' needs the name of a fault": not (
            wanted.fault or many or action == "acknowledge"
        ),
        "give a fault, or else --match, --message, --run or --gone": many
        and wanted.fault is not None,
        "'acknowledge' takes the id of one doubt": many and action == "acknowledge",
        "'amend' needs a severity or a component, and no other action takes one": (
            (action == "amend") != bool(wanted.severity or wanted.component)
        ),
        "only 'dismiss' and 'waive' take --until": (
            wanted.until is not None and action not in ("dismiss", "waive")
        ),
        "the link must be an http or https address": bool(wanted.link)
        and not web_link(wanted.link),
        f"the author '{TRACKER}' is reserved for what an issue tracker reports": wanted.by
        == TRACKER,
    }
    for problem, applies in problems.items():
        if applies:
            raise InputError(problem)


def check_severity(wanted: Triage, project: Project) -> None:
    """A mistyped severity would take a fault out of the requirement that it blocks."""
    ledger = project.ledger
    if not wanted.severity or wanted.confirm:
        return
    requirements = project.settings.requirements.values()
    known = {*ledger.severities(), *ledger.decisions.severities.values.values()}
    known |= {pattern for each in requirements for pattern in each.severity}
    if not any(fits(wanted.severity, each) for each in known):
        seen = f"those seen are {listed(sorted(known), 12)}" if known else "no input has any"
        raise InputError(
            f"the severity '{wanted.severity}' has never been seen, and {seen}; "
            "if it is meant, confirm it with --confirm"
        )


def end_date(wanted: Triage, timezone: str) -> float | None:
    """A date without a time of day is included whole."""
    text = wanted.until
    if text is None or text == "now":
        return None
    try:
        moment = parse_timestamp(text, ZoneInfo(timezone))
    except InputError as error:
        raise InputError(f"until: {error.cause}") from None
    return moment + (_DAY - LATER) * bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip()))
