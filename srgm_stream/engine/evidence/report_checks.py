"""The checks of test reports."""

from collections.abc import Callable

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Check
from srgm_stream.engine.facts.facts import Facts

REPORT_CHECKS: tuple[Callable[[Facts, Counting], Check], ...] = ()
