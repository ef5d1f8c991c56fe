"""What the author of a decision had before them. It is stored with the decision's event."""

from msgspec import Struct


class Review(Struct, frozen=True, omit_defaults=True, gc=False):
    """Its fields are part of the store's format.

    A place is a failure's own time or date, as the project's clock has it. Where failures have
    neither, the decision saw those that arrived before it.
    """

    decision: str | None = None  # the id of the entry in the audit trail; a group shares one
    subject: str | None = None  # what the author chose, where that is not the event's own name
    fault: str | None = None  # the id of the fault
    kinds: tuple[tuple[str, str], ...] = ()  # the rig and the kind of message of what was seen
    first_place: float | None = None  # Earlier failures are not covered.
    last_place: float | None = None  # of the last failure that was seen
    standing: bool = False  # It also covers later failures of these kinds.
    until: float | None = None  # Failures that are dated later are not covered.
    undoes: str | None = None  # A restore with this undoes only that decision.
    previous: str | None = None  # the values that an amendment replaces
    # For an acknowledgement of rejected input: the number of the last piece that was shown.
    last_rejected: int | None = None
    rejected: int | None = None  # how many pieces that covers
