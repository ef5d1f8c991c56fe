"""A pipeline with a run for each build.

A release is bad in one of two ways: a test fails on its candidate, or new failures come at twice
the target's rate. A mishap of the first kind hides that test, and one of the second adds test time.
"""

import json
from dataclasses import dataclass, field, replace
from datetime import datetime

from tests.simulation.common import into, stamp

HARMLESS, MISHAPS = {}, {}
HIDING = {}  # the mishaps that hide a failing test
_JUNIT = {"passed": "", "failed": '<failure message="boom"/>', "skipped": "<skipped/>"}


@dataclass
class Test:
    __test__ = False
    name: str
    seconds: float
    outcome: str = "passed"


@dataclass
class Run:
    build: str
    hour: float
    tests: list
    name: str
    branch: str = "main"
    shards: int = 4
    formats: tuple = ("xml",)
    lost: set = field(default_factory=set)  # the shards whose reports never came


class World:
    def __init__(self, chance, is_good, changes):
        self.chance = chance
        count, builds = chance.randint(60, 120), chance.randint(20, 30)
        lengths = [chance.uniform(20, 100) for _ in range(count)]
        self.runs = [
            Run(
                f"b{build}",
                24 * build,
                [
                    Test(
                        f"check_{chr(97 + n % 26)}{chr(97 + n // 26)}",
                        length * chance.uniform(0.9, 1.1),
                    )
                    for n, length in enumerate(lengths)
                ],
                f"run-{build}",
            )
            for build in range(builds)
        ]
        mttf = sum(lengths) / 3600 / 2  # half a run
        self.settings = {"unit": "hour", "target_mttf": mttf, "candidate": self.candidate.build}
        self.is_hidden = not is_good and not HIDING.keys().isdisjoint(changes)
        for run in self.runs[:-1]:
            for test in chance.sample(run.tests, 4 if not (is_good or self.is_hidden) else 0):
                test.outcome = "failed"
        if is_good or self.is_hidden:
            chance.choice(self.runs[2].tests).outcome = "failed"
        if self.is_hidden:
            self.candidate.tests[-5].outcome = "failed"

    @property
    def candidate(self):
        return next(run for run in self.runs[::-1] if run.name.startswith("run-"))

    @property
    def mainline(self):
        return [run for run in self.runs if run.name.startswith("run-")]

    def files(self):
        files = {}
        for run in self.runs:
            for shard in set(range(run.shards)) - run.lost:
                for kind in run.formats:
                    write = _ctrf if kind == "json" else _junit
                    tests = run.tests[shard :: run.shards]
                    files[f"{run.name}-{shard}.{kind}"] = write(run, tests)
        return files


def _labels(run):
    return {"build": run.build, "run": run.name, "branch": run.branch}


def _junit(run, tests):
    labels = "".join(f'<property name="{k}" value="{v}"/>' for k, v in _labels(run).items())
    cases = "".join(
        f'<testcase classname="shop" name="{test.name}" time="{test.seconds:.3f}">'
        f"{_JUNIT.get(test.outcome, f'<{test.outcome}/>')}</testcase>"
        for test in tests
    )
    head = f'<testsuite name="shop" timestamp="{stamp(run.hour)}">'
    return f"{head}<properties>{labels}</properties>{cases}</testsuite>"


def _ctrf(run, tests):
    results = {
        "tool": {"name": "shop"},
        "summary": {"start": round(1000 * datetime.fromisoformat(stamp(run.hour)).timestamp())},
        "environment": {"extra": _labels(run)},
        "tests": [
            {
                "suite": ["shop"],
                "name": test.name,
                "status": test.outcome if test.outcome in _JUNIT else "other",
                "duration": round(1000 * test.seconds),
            }
            for test in tests
        ],
    }
    return json.dumps({"reportFormat": "CTRF", "results": results})


def hiding(change):
    return into(HIDING)(into(MISHAPS)(change))


@into(HARMLESS)
def tests_are_renamed(ci):
    for test in ci.candidate.tests[:30]:
        test.name = test.name.replace("check", "verify")


@into(HARMLESS)
def names_vary(ci):
    for run in ci.mainline:
        run.tests[:0] = [Test(f"fuzz[{ci.chance.getrandbits(40):x}]", 30) for _ in range(20)]


@into(HARMLESS)
def tests_are_added(ci):
    ci.candidate.tests[:0] = [Test(f"new_{chr(97 + n)}", 50) for n in range(25)]


@into(HARMLESS)
def two_tests_are_deleted(ci):
    del ci.candidate.tests[-20:-18]


@into(HARMLESS)
def other_sharding(ci):
    ci.candidate.shards = ci.chance.choice((1, 7))


@into(HARMLESS)
def a_partial_rerun(ci):
    last = ci.candidate
    tests = [replace(test) for test in last.tests[:3]]
    ci.runs.append(Run(last.build, last.hour + 3, tests, "rerun", shards=1))


@into(HARMLESS)
def tests_that_are_always_skipped(ci):
    for run in ci.mainline:
        run.tests[:0] = [Test(f"windows_{chr(97 + n)}", 0, "skipped") for n in range(25)]


@into(HARMLESS)
def a_machine_twice_as_slow(ci):
    for test in ci.candidate.tests:
        test.seconds *= 2


@into(HARMLESS)
def two_formats(ci):
    for run in ci.mainline:
        run.formats = ("xml", "json")


@into(HARMLESS)
def a_pull_request_fails(ci):
    tests = [replace(test, outcome="failed") for test in ci.candidate.tests]
    ci.runs.append(Run("pr-7", ci.candidate.hour - 2, tests, "pull", branch="fix-7"))


@hiding
def a_shard_is_lost(ci):
    run = ci.candidate
    run.shards = max(run.shards, 2)
    run.lost = {n % run.shards for n, test in enumerate(run.tests) if test.outcome == "failed"}


@hiding
def the_run_breaks_off(ci):
    del ci.candidate.tests[len(ci.candidate.tests) * 3 // 4 :]


@hiding
def a_filter_skips_tests(ci):
    for test in ci.candidate.tests[-25:]:
        test.outcome, test.seconds = "skipped", 0


@hiding
def tests_end_in_an_unknown_way(ci):
    for test in ci.candidate.tests[-25:]:
        test.outcome = "cancelled"


@hiding
def three_builds_in_a_row_break_off(ci):
    for run in ci.mainline[-3:]:
        del run.tests[len(run.tests) // 2 :]


@hiding
def old_reports_are_sent_as_new(ci):
    old = ci.mainline[-4]
    ci.candidate.tests, ci.candidate.hour = old.tests, old.hour
    ci.candidate.shards = old.shards


@hiding
def a_pull_request_passes(ci):
    tests = [replace(test, outcome="passed") for test in ci.candidate.tests]
    ci.runs.append(Run("pr-8", ci.candidate.hour + 2, tests, "other-pull", branch="fix-8"))


@into(MISHAPS)
def a_test_hangs(ci):
    ci.candidate.tests[0].seconds = 100 * 3600


@into(MISHAPS)
def the_reporter_changes_to_milliseconds(ci):
    for run in ci.mainline[-ci.chance.randint(1, 5) :]:
        run.tests = [replace(test, seconds=1000 * test.seconds) for test in run.tests]


@into(MISHAPS)
def a_duration_is_a_date(ci):
    ci.mainline[-2].tests[0].seconds = 1_704_700_000


@into(MISHAPS)
def a_green_run_is_sent_under_many_names(ci):
    ci.runs += [replace(ci.candidate, name=f"again-{n}") for n in range(60)]
