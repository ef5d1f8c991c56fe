"""What the report formats of .NET share."""

from srgm_stream.domain.patterns import regex
from srgm_stream.formats.reports.names import file_name
from srgm_stream.formats.reports.parsed import ParsedSuite

# A project that targets several frameworks is built into a folder for each, such as net8.0.
_FRAMEWORK = regex(r"(?<=[\\/])net(?:coreapp)?\d[\w.-]*(?=[\\/])")


def add_assembly(root: ParsedSuite, path: str, line: int) -> ParsedSuite:
    """A suite for the test assembly at this path."""
    suite = root.add_suite(file_name(path), line)
    suite.platforms.update(_FRAMEWORK.findall(path.lower())[-1:])
    return suite


def system_of(platform: str) -> set[str]:
    """The system that .NET calls by this name."""
    return {"windows" if platform.startswith("Win") else platform.lower()}
