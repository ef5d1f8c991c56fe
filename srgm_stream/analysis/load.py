"""Assessments made once, from files, by the same path as the daemon's."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from srgm_stream.config.schema import Config
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.engine.facts.references import References
from srgm_stream.engine.portfolio import Portfolio
from srgm_stream.formats import ReadOptions
from srgm_stream.sources.files.one_pass import no_events, read_parts
from srgm_stream.sources.files.paths import is_glob

log = logging.getLogger(__name__)


def load_portfolio(
    inputs: Sequence[tuple[str, ReadOptions]],
    config: Config,
    until: str | None = None,
    accepted: list[Event] | None = None,
) -> Portfolio:
    """The events that count are added to `accepted`, if that is given."""
    portfolio = Portfolio(config.settings_for, until)
    for part in read_parts(inputs, config.zone_of):
        admission = portfolio.admit(*part.uncopied(), part.name)
        for reject in admission.rejects:
            raise InputError(reject.cause, reject.file, reject.line)
        if accepted is not None:
            accepted += admission.accepted
    if not portfolio.projects:
        raise no_events(inputs)
    for name in portfolio.projects:
        for lender in portfolio.lenders_of(name):
            if lender not in portfolio.projects:
                raise InputError(f"the similar project '{lender}' is not in the input")
    return portfolio


def warn_of_suspect_rows(
    assessments: Iterable[Assessment], inputs: Sequence[tuple[str, ReadOptions]], config: Config
) -> None:
    """Log the file and line of each row that a suspect-input blocker names.

    Events are kept without their lines, so the files are read once more. A pipe can't be.
    """
    wanted = {
        (assessment.project, blocker.id)
        for assessment in assessments
        for blocker in assessment.release.blockers
        if blocker.code == "suspect-input" and blocker.id is not None
    }
    on_disk = [(p, o) for p, o in inputs if is_glob(p) or Path(p).is_file() or Path(p).is_dir()]
    references = defaultdict[str, References](References)
    for part in read_parts(on_disk if wanted else (), config.zone_of, say=lambda *_: None):
        for event, line in zip(*part.uncopied(), strict=True):
            key = event.project, references[event.project].of(event)
            if key in wanted and event.event in ("failure", "progress", "heartbeat"):
                wanted.remove(key)
                cause = f"this is the suspect input that holds the release of '{event.project}'"
                log.warning("%s", InputError(cause, part.name, line))
        if not wanted:
            break
