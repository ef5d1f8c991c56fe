"""Which leg of a test matrix a suite belongs to.

A test that fails on one leg is a fault of that leg, and only a pass on the same leg closes it.
Two mistakes are possible here. Joining two legs lets a pass close a fault that is still there, and
splitting one leg leaves a fixed fault open. The first is worse, so a part of a name is dropped only
when it plainly varies from run to run.
"""

import re
from functools import lru_cache

from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import Suite

NESTING = " / "  # It joins the names of nested suites in `Suite.name`.
_NESTED = regex(r"(?<!\d) / | / (?!\d)")  # "Shard 2 / 4" is one name.


def _words(*patterns: str) -> re.Pattern[str]:
    """Any of the patterns as whole words. Unlike with `\\b`, an underscore ends a word."""
    return regex(rf"(?<![a-z0-9])(?:{'|'.join(patterns)})(?![a-z0-9])", re.IGNORECASE)


_BROWSERS = "chrom(?:e|ium)|firefox|webkit|safari|msedge|opera|electron"
_OUT_OF = r"(?: ?/ ?|[ _-]?of[ _-]?)\d{1,3}"
_CLOCK = r"\d\d?[:._-]\d\d(?:[:._-]\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?:z| ?utc|[+-]\d\d:?\d\d)?"
_SHARD = _words(
    r"(?:shard|worker|chunk|split|part(?:ition)?|group|slice|bucket|batch|executor|thread|gw)"
    rf"[ _#:=(\[-]*\d+(?:{_OUT_OF}|[_-]\d+)?",
    rf"\d{{1,3}}{_OUT_OF}",
    r"node[ _#-]?[0-7]",  # Higher numbers may be versions of Node.js.
    r"(?:on )?(?:runner|agent|host|container|pod)[ _#:=-]*[a-z-]*\d[a-z0-9-]*",
)
# In "pytest-3" the number is a shard's, whereas in "node-18" or "rig-3" it names the leg.
_NUMBERED_JOB = regex(
    r"(?i)^(pytest|junit|jest|rspec|mocha|vitest|e2e|unit|integration|tests|(?:\w+[ _-])tests)"
    r"[ _(\[-]+\d{1,3}[)\]]?$"
)
_DATE_OR_UUID = _words(
    r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}",
    rf"(?:\d{{4}}[./_-]\d\d[./_-]\d\d|\d\d?[./-]\d\d?[./-]\d{{4}})(?:[t _-]{_CLOCK})?",
    r"\d{8}[t_-]\d{4,6}z?",
    r"\d\d?:\d\d:\d\d(?:[.,]\d+)?",
)
_BUILD_NUMBER = _words(
    r"(?:build|run|job|pipeline|attempt|retry|nightly|night|pr|seed|rev|commit|release|rc)"
    r"[ _#:=-]*v?\d[0-9a-f]*(?:\.\d+)*(?:[.-]?rc\.?\d+)?",
    # The number of an issue or of a test case looks like a build's, but it names the suite.
    r"(?P<kept>(?:bug|issue|ticket|case|test|tc|cve|(?-i:[A-Z]{3,}(?=-)))[ _#-]*\d{1,7}(?:-\d+)?)",
    r"v?\d+(?:\.\d+)+[.-]?(?:rc|beta|alpha|dev)\.?\d+",
    r"#\d+",
    r"\d{5,}",
    r"(?=[a-f]*\d)[0-9a-f]{7,}",  # This is a commit's hash, or a container's.
)
# Browsers update themselves, so their versions change without anyone choosing a new leg.
_BROWSER_VERSION = regex(rf"(?i)((?:{_BROWSERS}|edge)(?: ?headless)?)[ /_-]v?\d+(?:\.\d+)+")
_ABSOLUTE_FILE = regex(r"(?:[A-Za-z]:)?[\\/].*[\\/]([^\\/]+\.[A-Za-z]\w{0,7})")
_GAP = "\0"  # It marks where something was taken out, until the punctuation there is gone too.
_AROUND_GAP = regex(r"[ _.,:@#/-]*\0[\0 _.,:@#/-]*")
_BRACKETED_GAP = regex(r"[(\[]\0[)\]]")

_PLATFORM = _words(
    rf"{_BROWSERS}|(?<=microsoft[ _-])edge|^edge$",
    r"(?:ubuntu|debian|alpine|centos|fedora|rhel|windows|macos|android|ios)"
    r"(?:[ _-]?(?:\d\d\.\d\d?|20[12]\d)(?![._-]\d\d[._-]\d))?",
    r"linux|freebsd|darwin|osx|mac|win(?:32|64|10|11)?|unix|iphone|ipad|mobile|tablet",
    r"x86[_-]64|x86|x64|amd64|i[36]86|arm(?:64|v\d)?|aarch64|s390x|ppc64(?:le)?|riscv(?:64)?",
    r"(?:py|python|pypy)[ _-]?[23]\.?\d\d?|(?:node|jdk|java)[ _-]?(?:8|[1-3]\d)",
    r"(?:go|ruby|php)[ _-]?\d\.\d\d?|net(?:coreapp)?\d\d?\.\d|net4\d\d?",
    r"gcc|clang|msvc|mingw|postgres(?:ql)?|mysql|mariadb|sqlite",
)
_SAME_PLATFORM = dict.fromkeys(("win", "win32", "win64"), "windows")
_SAME_PLATFORM |= dict.fromkeys(("mac", "osx", "darwin"), "macos")
_SAME_PLATFORM |= dict.fromkeys(("x86_64", "x86-64", "amd64"), "x64")
_SAME_PLATFORM |= {"aarch64": "arm64", "msedge": "edge"}
_NUMBERED_HOST = regex(r"(?i)(node)[ _-]?\d+")


def platforms_in(text: str) -> set[str]:
    """The well-known systems, processors, browsers and runtimes that a text names.

    >>> sorted(platforms_in("results-win64/py3.12/junit_firefox.xml"))
    ['firefox', 'py3.12', 'windows']
    """
    return {_SAME_PLATFORM.get(word, word) for word in _PLATFORM.findall(text.lower())}


@lru_cache(maxsize=4096)
def varies_by_run(name: str) -> bool:
    """Whether a suite's name holds a date, a build number or a hash."""
    return _without_run(name) != name


def _without_run(name: str) -> str:
    return _BUILD_NUMBER.sub(lambda found: found["kept"] or _GAP, _DATE_OR_UUID.sub(_GAP, name))


@lru_cache(maxsize=4096)
def stable_name(name: str) -> str:
    """A suite's name without the dates, build numbers and shard numbers in it.

    >>> stable_name("e2e (shard 2/4) 2026-03-02"), stable_name("python 3.12")
    ('e2e', 'python 3.12')
    """
    text = _BROWSER_VERSION.sub(r"\1", name)
    text = _SHARD.sub(_GAP, _without_run(text))
    if _GAP in text:
        text = _BRACKETED_GAP.sub(_GAP, _AROUND_GAP.sub(_GAP, text))
        text = _AROUND_GAP.sub(" ", text).strip()
    return _NUMBERED_JOB.sub(r"\1", text)


def leg_of(suite: Suite, host: str) -> str:
    """A short name for where the suite ran, without what merely varies from run to run.

    `host` is that of the whole report. A host's name matters only where it names a platform. The
    result holds no square bracket.

    >>> leg_of(Suite(1, "e2e (shard 2/4)", platform="firefox"), "runner-81f3")
    'e2e, firefox'
    """
    host = suite.host or host
    # The host often changes with every run, so the cache is asked only about what matters of it.
    return _leg(suite.name, suite.platform, host if host in suite.name else "", _platforms_of(host))


@lru_cache(maxsize=256)
def _platforms_of(host: str) -> frozenset[str]:
    platforms = platforms_in(_NUMBERED_HOST.sub(r"\1", host))
    if " " in host:  # No machine has such a name. Playwright's "Desktop Chrome" is a project.
        project = stable_name(host).lower()
        platforms.add(_SAME_PLATFORM.get(project, project))
    return frozenset(platforms)


@lru_cache(maxsize=16_384)
def _leg(title: str, platform: str, host: str, of_host: frozenset[str]) -> str:
    names = (_without_machine(name, host) for name in _NESTED.split(title))
    name = NESTING.join(filter(None, map(stable_name, names)))
    platforms = {stable_name(part.strip()).lower() for part in platform.split(",")}
    platforms = {_SAME_PLATFORM.get(text, text) for text in platforms} | of_host
    # The same platform is often named twice, as by the report and by its file's name.
    repeated = platforms_in(name).union(*(platforms_in(text) - {text} for text in platforms))
    parts = (name, *sorted(platforms - repeated))
    return ", ".join(filter(None, parts)).replace("[", "(").replace("]", ")")


def _without_machine(name: str, host: str) -> str:
    """A suite's name without the folder that the code was checked out in, or the host's name."""
    if path := _ABSOLUTE_FILE.fullmatch(name):
        return path[1]
    if any(map(str.isdigit, host)) and host in name and not platforms_in(host):
        return _words(re.escape(host)).sub(_GAP, name)
    return name
