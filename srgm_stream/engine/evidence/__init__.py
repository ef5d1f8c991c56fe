"""Checks test time and passes against other facts. To add a check, list it in `CHECKS`."""

from collections.abc import Callable

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Check
from srgm_stream.engine.evidence.report_checks import REPORT_CHECKS
from srgm_stream.engine.evidence.steps import LongSteps
from srgm_stream.engine.facts.facts import Facts

CHECKS: tuple[Callable[[Facts, Counting], Check], ...] = (LongSteps, *REPORT_CHECKS)
