"""A fast way to read the cases of a JUnit report that simply passed, which are nearly all of them.

The XML parser calls back into Python twice for each element, which takes longer than all else that
is done with a report. So a pattern first takes such cases out of the text, and leaves one marker
element for each stretch of them. The parser still decides where a marker stands: one within a
comment or a test's output is never reached. A case that the pattern does not fit stays as it is.
"""

from itertools import pairwise, repeat

from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import PASSED
from srgm_stream.formats import limits
from srgm_stream.formats.reports.parsed import Case

MARKER = "srgm-passed-cases"

# A value with an entity or a line break needs the parser. So does a duration that may be refused,
# since its line must then be known, and a script's file, which `junit_runners` looks for.
_VALUE = r'[^"&<>\t\r\n]*+'
_PASSED_CASE = regex(
    rf'<testcase(?: (?:classname="({_VALUE})|name="({_VALUE})|time="([0-9]{{1,7}}(?:\.[0-9]++)?)'
    rf'|(?:line|assertions|timestamp)="{_VALUE}|file="{_VALUE}(?<![jt]s)(?<![jt]sx)'
    r'|status="run|result="completed)"){1,9} ?(?:/>|>([ \t\r\n]*+)</testcase>)'
)
_STEP = _PASSED_CASE.groups + 1


class PassedCases:
    def __init__(self) -> None:
        self._stretches: dict[str, tuple[list[str], list[str], list[str]]] = {}
        self._count = 0

    def take_out(self, block: bytes) -> bytes:
        """The block with markers in place of its passed cases, and all its line breaks."""
        pieces = _PASSED_CASE.split(block.decode())
        between, owners, names, durations, inside = (pieces[at::_STEP] for at in range(_STEP))
        if not names or None in names or not all(names := list(map(str.strip, names))):
            return block
        self._count += len(names)
        limits.check_rows(self._count)
        starts = [at for at, text in enumerate(between[1:-1], 1) if text and not text.isspace()]
        kept = []
        for start, end in pairwise([0, *starts, len(names)]):
            key = str(len(self._stretches))
            self._stretches[key] = (owners[start:end], names[start:end], durations[start:end])
            kept += [between[start], f'<{MARKER} key="{key}"/>', *between[start + 1 : end]]
            kept += filter(None, inside[start:end])
        return "".join([*kept, between[-1]]).encode()

    def at(self, key: str, suite_name: str) -> list[Case]:
        """The cases that the marker with this key stands for."""
        owners, names, durations = self._stretches.pop(key, ([], [], []))
        owner_of = {owner: (owner or "").strip() or suite_name for owner in set(owners)}
        if None in durations:
            durations = [duration or "" for duration in durations]
        return list(map(Case, map(owner_of.__getitem__, owners), names, repeat(PASSED), durations))
