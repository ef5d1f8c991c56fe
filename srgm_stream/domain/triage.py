"""A reviewer's request for a decision, and what became of it."""

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta, Struct

from srgm_stream.domain.errors import InputError

Action = Literal["fix", "reopen", "dismiss", "waive", "amend", "restore", "acknowledge", "retract"]
Text = Annotated[str, Meta(max_length=2_000)]
# Starts the id of the rejected input up to a certain piece, which the number after it names.
REJECTED_ID = "rejected:"


class Triage(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """One decision: on one fault or many, on a row, a report or a doubt, or on rejected input."""

    project: Text
    action: Action
    fault: Text | None = None  # a fault's name, or the id of anything that can be decided on
    reason: Text
    by: Text | None = None
    severity: Text | None = None  # These two are what `amend` sets.
    component: Text | None = None
    link: Text | None = None
    until: Text | None = None  # a date, or "now"
    # In place of `fault`, these choose many.
    match: Text | None = None
    message: Text | None = None
    run: Text | None = None
    gone: bool = False
    # Whose faults the reviewer had before them.
    candidate: Text | None = None
    branch: Text | None = None
    seen: int | None = None  # the failures of the fault, or the faults of the group, that they saw
    confirm: bool = False  # The severity is meant, though no input has had it.
    dry_run: bool = False


@dataclass(frozen=True, slots=True)
class TriageResult:
    """`recorded` is false after a dry run, and where nothing was left to do."""

    recorded: bool
    id: str | None = None  # of the entry in the audit trail
    count: int = 0  # of the faults, rows or pieces of rejected input that it covers
    subjects: tuple[str, ...] = ()  # their names


class UnknownFault(InputError):
    """The project has nothing of that name to decide on."""


class OutdatedReview(InputError):
    """More has failed since the reviewer looked."""
