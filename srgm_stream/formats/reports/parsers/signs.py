"""The words in which test runners tell of a break outside any test, whatever the format."""

import re

from srgm_stream.domain.patterns import regex

# Mocha and Cypress list these when something fails outside a test.
HOOK = regex(r'"(?:before|after) (?:all|each)" hook|[Uu]ncaught error (?:was detected )?outside')
# The process that ran the tests died: under VSTest, Microsoft.Testing.Platform, Android's
# instrumentation, Maven Surefire or Gradle.
CRASH = regex(
    r"test run was aborted|host process (?:\S+ ){0,3}(?:crashed|exited unexpectedly)"
    r"|test run failed to complete|instrumentation run failed|forked VM terminated without"
    r"|Gradle Test Executor \d+' finished with non-zero",
    re.IGNORECASE,
)


def crash_in(log: str) -> str | None:
    """The first line of a log that tells of a crash."""
    return next(filter(CRASH.search, log.splitlines()), None) if CRASH.search(log) else None
