"""What the author of a decision had before them. It is stored with the decision's event."""

from msgspec import Struct


class Review(Struct, frozen=True, omit_defaults=True, gc=False):
    """Its fields are part of the store's format."""

    # For an acknowledgement of rejected input: the number of the last piece that was shown.
    last_rejected: int | None = None
