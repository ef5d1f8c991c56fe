"""The habits of the test runners that write JUnit XML.

Most concern stand-ins: a runner lists a made-up case when a file or a hook breaks, and leaves it
out once that is mended. Such a fault would stay open for good, so a report in which the file ran
gets a LOADED entry under the name that its stand-in would have.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from srgm_stream.domain.legs import stable_name
from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, LOADED, NODE_CLASS, PASSED, RETRIED, SKIPPED
from srgm_stream.formats.reports.names import file_name
from srgm_stream.formats.reports.parsed import RAN, WHOLE, Case, ParsedSuite
from srgm_stream.formats.reports.parsers.subtests import ancestors, mark_parents
from srgm_stream.formats.text.xml_stream import Element

Elements = Mapping[ParsedSuite, Element]

_DEFAULT_TITLE = regex(r"(?i)(?:pytest|jest|vitest|mocha) tests|test results|nextest-run")
_CLASSES = regex(r"(?:\.[A-Z]\w*)+")
_PYTHON_TESTS = regex(r"(?:^|\.)(?:test_\w+|\w+_test|tests)(?:\.|$)")
_SCRIPT = regex(r".+\.[cm]?[jt]sx?")
_SCRIPT_PATH = regex(r"(?:(?:[A-Za-z]:)?[\\/].*|\S+)\.[cm]?[jt]sx?")
_UUID = regex(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_NODE_FAILURES = regex(r"(?:fail|cancelled) [1-9]\d*")
_JEST_STAND_IN = "Test suite failed to run"
_UNITTEST_STAND_IN = "unittest.loader._FailedTest"


def adjust(root: ParsedSuite, elements: Elements, comments: list[str]) -> None:
    """`root` stands for <testsuites>, also in a report that is a lone <testsuite>."""
    suites = list(root.walk())
    if _DEFAULT_TITLE.fullmatch(root.name):
        root.names_leg = False
    owners = {suite: {c.owner for c in suite.cases if c.outcome in RAN} for suite in suites}
    all_owners = set().union(*owners.values())
    _playwright_projects(root, elements)
    if all_owners == {NODE_CLASS} and root in elements:
        _node(root, elements, comments)
    else:
        _jest(root, suites, elements)
    if all_owners:
        _empty_suites(suites, elements)
    if root not in elements:
        # Mocha's own reporter joins the titles of nested suites with spaces to make the class.
        titles = {title for owner in all_owners for title in ancestors(owner, " ")}
        _loaded(root.suites[0], titles)
    for suite in suites:
        is_pytest = "pytest" in suite.name or root.name == "pytest tests"
        if is_pytest or any(map(_PYTHON_TESTS.search, owners[suite])):
            _pytest(suite, owners[suite])
        elif suite in elements:
            _assertions_of_one_request(suite, elements[suite])
        _subtests(suite)
        _modules(root, suite, owners[suite])
    _cypress_spec(root, elements)


def _loaded(suite: ParsedSuite, owners: Iterable[str]) -> None:
    suite.cases += [Case(owner, WHOLE, LOADED) for owner in owners]


def _subtests(suite: ParsedSuite) -> None:
    names = "\n".join([case.name for case in suite.cases])
    if "/" in names:
        mark_parents(suite.cases, "/")
    if " > " in names:
        mark_parents(suite.cases, " > ")
        # Vitest lists a describe block as a case only when one of its hooks fails.
        ran = [case for case in suite.cases if case.outcome in RAN]
        blocks = {(case.owner, name) for case in ran for name in ancestors(case.name, " > ")}
        suite.cases += [Case(owner, name, LOADED) for owner, name in blocks]


def _playwright_projects(root: ParsedSuite, elements: Elements) -> None:
    """Playwright writes the name of its project, usually a browser, as the host."""
    if root in elements and {"id", "name", "skipped"} <= elements[root].attributes.keys():
        files = [suite for suite in root.suites if _SCRIPT.fullmatch(suite.name)]
        for suite in files:
            suite.platforms.add(suite.host)
        if not root.has_outcome(FAILED):
            _playwright_unfinished(files, elements)


def _playwright_unfinished(files: list[ParsedSuite], elements: Elements) -> None:
    """A skip that was meant has an annotation. One without it was kept from running."""
    for suite in files:
        for case in elements[suite].find("testcase"):
            marks = {item.get("name") for item in case.find("properties", "property")}
            if any(case.find("skipped")) and marks.isdisjoint(("skip", "fixme")):
                suite.add_failure("the run was interrupted or timed out before its last tests")
                return


def _cypress_spec(root: ParsedSuite, elements: Elements) -> None:
    """Each report of Cypress has a "Root Suite", which is not the same suite for two files."""
    first = root.suites[0] if root.suites else root
    if first.name == "Root Suite" and (file := elements[first].get("file")):
        root.suites[0] = ParsedSuite(file.replace("\\", "/"), first.line, suites=[first])


def _pytest(suite: ParsedSuite, owners: set[str]) -> None:
    # pytest-rerunfailures writes each failed try as a case that passed.
    if len({case.name for case in suite.cases}) < len(suite.cases):
        passed = [case for case in suite.cases if case.outcome == PASSED]
        tries = Counter([(case.owner, case.name) for case in passed])
        for case in passed if len(tries) < len(passed) else ():
            if tries[case.owner, case.name] > 1:
                case.outcome = RETRIED
    if owners:
        # A whole package can fail to be collected, and pytest itself can crash.
        _loaded(suite, {package for owner in owners for package in ancestors(owner, ".")})
        suite.cases.append(Case("pytest", "internal", LOADED))


def _assertions_of_one_request(suite: ParsedSuite, element: Element) -> None:
    """Newman makes a case of each assertion, and gives each the time of the whole request."""
    may_be_request = _UUID.fullmatch(element.get("id")) or (
        suite.cases and suite.duration and suite.cases[0].duration == suite.duration
    )
    ran = [case for case in suite.cases if case.outcome in RAN] if may_be_request else []
    if len({case.duration for case in ran}) == 1:
        for case in ran[1:]:
            case.duration = ""


def _modules(root: ParsedSuite, suite: ParsedSuite, owners: set[str]) -> None:
    """Close the stand-ins of the classes, files and Python modules in which a test ran."""
    title = stable_name(suite.name)
    if title.startswith("unittest."):
        # unittest puts a failed setUpClass in a suite of its own, not in that of the class.
        for case in [case for case in suite.cases if case.name == WHOLE]:
            suite.cases.remove(case)
            _beside(root, suite, case.owner).cases.append(case)
        return
    is_suite_of_class = title in owners
    if is_suite_of_class:
        suite.cases.append(Case(title, title, LOADED))  # This is Vitest's, and old Surefire's.
        if suite.cases[0].name.startswith("Test"):
            suite.cases.append(Case(title, "Failure", LOADED))  # This is go-junit-report's.
    for module in {_module_of(owner) for owner in owners} - owners:
        _loaded(_beside(root, suite, module) if is_suite_of_class else suite, [module])
        if _PYTHON_TESTS.search(module):
            home = _beside(root, suite, _UNITTEST_STAND_IN) if is_suite_of_class else suite
            home.cases.append(Case(_UNITTEST_STAND_IN, module, LOADED))


def _module_of(owner: str) -> str:
    """Python's `tests.test_cart.TestTotal` is in `tests.test_cart`."""
    classes = _CLASSES.search(owner)
    return owner[: classes.start()] if classes and classes.end() == len(owner) else owner


def _beside(root: ParsedSuite, suite: ParsedSuite, name: str) -> ParsedSuite:
    """A suite that ran where `suite` did, for an entry that belongs under another name."""
    where = (suite.host, suite.platforms, suite.properties)
    other = (
        root.suites[-1] if root.suites else root
    )  # Neighbouring classes are mostly of one package.
    if (other.name, other.host, other.platforms, other.properties) != (name, *where):
        other = root.add_suite(name, suite.line)
        other.host, other.platforms, other.properties = where
    return other


def _empty_suites(suites: list[ParsedSuite], elements: Elements) -> None:
    """A suite that has no tests of its own and reports no error did load.

    Mocha's JUnit reporter lists nested suites one after another, so the next suite that has tests
    may be within the empty one. If those were all skipped, its hooks may not have run.
    """
    next_has_run = True
    for suite in reversed(suites):
        if suite.cases or (suite in elements and elements[suite].get("tests").strip("0")):
            next_has_run = suite.has_outcome(RAN)
        elif next_has_run and not suite.suites:
            _loaded(suite, [suite.name])


def _files_that_ran(suite: ParsedSuite, elements: Elements) -> set[str]:
    if suite not in elements:
        return set()
    element = elements[suite]
    names_files = any("file" in child.attributes for child in element.children[-3:])
    files = {child.get("file") for child in element.children} if names_files else set()
    scripts = set(filter(_SCRIPT.fullmatch, {suite.name, element.get("file"), *files}))
    return scripts if scripts and suite.has_outcome(RAN) else set()


def _jest(root: ParsedSuite, suites: list[ParsedSuite], elements: Elements) -> None:
    """jest-junit names a file that could not load, but by default not the files that did."""
    broken = {s: None for s in suites if s.cases and s.cases[0].owner == _JEST_STAND_IN}
    working = [suite for suite in suites if suite.cases and suite not in broken]
    names_files = False
    for suite in working:
        for file in _files_that_ran(suite, elements):
            names_files = True
            home = suite if file == suite.name else _beside(root, suite, file)
            home.cases.append(Case(_JEST_STAND_IN, file, LOADED))
    if working and not names_files:
        for suite in broken:
            suite.cases = [Case(_JEST_STAND_IN, suite.name, SKIPPED)]
            suite.declares_failure = False
            root.add_failure(f"{suite.name} failed to run")


def _node(root: ParsedSuite, elements: Elements, comments: list[str]) -> None:
    """`node --test` gives every case the same class, and lists a test with subtests as a suite."""
    paths = {path for suite in root.walk() for path in _files_that_ran(suite, elements)}
    files = set(map(file_name, paths))
    # A store of format 1 may hold open faults under these names.
    root.cases += [Case("", WHOLE, LOADED), *(Case(NODE_CLASS, path, LOADED) for path in paths)]
    if not root.name:
        root.name, root.names_leg = "node:test", False
    for case in list(root.cases):
        if case.outcome == FAILED and _SCRIPT_PATH.fullmatch(case.name):
            # The case stands for a file that could not load. Older versions never say which
            # files did load, so the fault is then the whole run's.
            script = file_name(case.name)
            case.owner, case.name = (script if script in files else root.name), WHOLE
            case.message = f"{script}: {case.message}"
    _loaded(root, files)
    for suite in root.walk():
        ran = [inner.name for inner in suite.suites if inner.has_outcome(RAN)]
        suite.cases += [Case(NODE_CLASS, name, LOADED) for name in ran]
    # A parent that fails after its subtests passed shows only in the totals, which are comments.
    if any(map(_NODE_FAILURES.fullmatch, comments)) and not root.has_outcome(FAILED):
        root.add_failure("a test or a hook failed outside its subtests")
