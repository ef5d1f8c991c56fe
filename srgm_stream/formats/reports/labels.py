"""What a report's properties and its path say about the build, the rig and the platform."""

import os
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from srgm_stream.domain.legs import platforms_in
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.fields.labels import clean_label, label_name
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting
from srgm_stream.formats.reports.parsed import ParsedSuite

# The names of properties, best first, in lower case and without punctuation.
_SPELLINGS = {
    "build": ("build", "buildversion", "buildid", "buildnumber", "buildname", "releasecandidate"),
    "rig": ("rig", "rigid", "rigname", "testrig", "testbed", "device", "devicename"),
    "component": ("component", "componentname", "subsystem"),
    "run": ("run", "runid", "runname", "testrun", "testrunid"),
    "branch": ("branch", "branchname", "gitbranch"),
    "link": ("link", "buildurl"),
}
# A CI server numbers its jobs with these, and many jobs may test one build.
_NAMES_OF_A_JOB = ("buildid", "buildnumber", "buildname")
_PLATFORM_KEYS = ("platform", "platformname", "os", "osplatform", "browser", "browsername", "arch")
# The values of these hold versions that change with every update, so only known words are taken.
_SYSTEM_KEYS = ("osname", "osarch", "goversion")
_JAVA_KEY = "javaspecificationversion"
_KNOWN_KEYS = {*_PLATFORM_KEYS, *_SYSTEM_KEYS, _JAVA_KEY}.union(*_SPELLINGS.values())
_PUNCTUATION = regex(r"[\W_]+")
_HOME = regex(r"(?:\w:)?/(?:home|Users)/[^/]+")
_NEAREST_FOLDERS = 5  # Gradle's reports lie four folders deep in the folder of a CI job's files.


def known_properties(properties: Mapping[str, str]) -> dict[str, str]:
    """The properties that mean something here, under their plain names."""
    found = {}
    for name, value in properties.items():
        key = _PUNCTUATION.sub("", name.lower())
        if key in _KNOWN_KEYS and (text := label_name(value)):
            found[key] = text
    return found


def label_in(properties: Mapping[str, str], label: str, but: tuple[str, ...] = ()) -> str | None:
    keys = (key for key in _SPELLINGS[label] if key in properties and key not in but)
    return clean_label(label, properties[key]) if (key := next(keys, None)) else None


def platforms_of_properties(properties: Mapping[str, str]) -> set[str]:
    found = {properties[key] for key in _PLATFORM_KEYS if key in properties}
    if _JAVA_KEY in properties:
        found.add(f"java{properties[_JAVA_KEY]}")
    return found.union(*(platforms_in(properties.get(key, "")) for key in _SYSTEM_KEYS))


def platforms_of_path(name: str) -> set[str]:
    """The platforms in the names of a file and of its nearest folders.

    The whole path is used so that the answer does not depend on the working directory.
    """
    if not os.path.isfile(name):  # noqa: PTH113  Unlike Path, this accepts any text.
        return platforms_in(name)
    folder, file = os.path.split(os.path.abspath(name))  # noqa: PTH100  It must not follow links.
    return platforms_in(file) | _platforms_of_folder(folder)


@lru_cache(maxsize=256)
def _platforms_of_folder(folder: str) -> frozenset[str]:
    path = Path(folder).as_posix()
    if home := _HOME.match(path):  # A user's name, such as "ubuntu", says nothing of the tests.
        path = path[home.end() :]
    return frozenset().union(*map(platforms_in, path.split("/")[-_NEAREST_FOLDERS:]))


def labels_of(root: ParsedSuite, options: ReadOptions, notes: list[str]) -> dict[str, str | None]:
    """The event's labels: what the report says, or else what the options say."""
    # Suites with no properties of their own share one dictionary, which is looked at once.
    suites = {id(found): found for found in _properties_of_suites(root, {})}.values()
    labels = {}
    for label in _SPELLINGS:
        given = clean_label(label, getattr(options, label))
        passed_over = _NAMES_OF_A_JOB if given else ()
        stated = {label_in(properties, label, passed_over) for properties in suites}
        if label not in ("rig", "component"):
            # One suite can name these for all. Its rig or component may be its own alone.
            stated.discard(None)
        own = next(iter(stated)) if len(stated) == 1 else None
        if label in ("branch", "link"):
            # A checkout in CI often calls its branch HEAD, so the job knows these two better.
            own = given or own
        if own and given and own != given:
            notes.append(f"a report names its own {label}, so {setting(label)} is not used for it")
        if label == "build" and len(stated) > 1:
            notes.append("a report names several builds, so its test time counts for none")
            given = None
        labels[label] = own or given
    return labels


def _properties_of_suites(suite: ParsedSuite, outer: dict[str, str]) -> Iterator[dict[str, str]]:
    properties = outer | known_properties(suite.properties) if suite.properties else outer
    if suite.cases or not suite.suites:
        yield properties
    for inner in suite.suites:
        yield from _properties_of_suites(inner, properties)
