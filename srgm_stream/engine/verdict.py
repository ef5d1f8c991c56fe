"""The engine's one call for a verdict."""

from collections.abc import Sequence

from srgm_stream.domain.release import Blocker, Release
from srgm_stream.release.age import Age
from srgm_stream.release.inputs import VerdictInput
from srgm_stream.release.verdict import decide


def release_of(
    figures: VerdictInput, held: Sequence[Blocker], age: Age, first_met_at: float | None
) -> Release:
    """`held` are the blockers of input and sources. `first_met_at` comes from a refit."""
    return decide(figures, held, age, first_met_at)
