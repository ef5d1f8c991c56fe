"""What the gate would have said of each build of a history, and what the next runs then did."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.engine.facts.rows import FIX, BuildKey
from srgm_stream.engine.project import Project
from srgm_stream.engine.timelines.timeline import Timeline

NEXT_RUNS = 5
_STREAKS = (1, 3, 5, 10)


@dataclass(frozen=True, slots=True)
class BuildVerdict:
    build: str
    ready: bool
    blockers: tuple[str, ...]  # their codes


@dataclass(frozen=True, slots=True)
class RuleScore:
    """How often a way to decide passed a build, and how the runs after such builds went."""

    rule: str
    ready: int  # builds
    next_runs: int
    next_runs_failed: int


@dataclass(frozen=True, slots=True)
class PastVerdicts:
    verdicts: tuple[BuildVerdict, ...]
    blocked_by: dict[str, int]  # builds, by the blocker's code
    rules: tuple[RuleScore, ...]  # The gate is the first.


class _Run(NamedTuple):
    build: BuildKey | None
    failed: bool


def past_verdicts(
    project: Project,
    branch: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> PastVerdicts:
    """Each verdict is that of `gate --candidate`, but for age. `progress` gets (done, total)."""
    project.configure(replace(project.given, models=("none",), candidate=None))
    timeline = project.listing(None, branch).timeline
    builds = [key for key in timeline.builds if key == timeline.clock.lineage.own_key(key[1])]
    if not builds:
        raise InputError(f"project '{project.name}' has no builds; label its input with `build`")
    runs, verdicts = _runs(timeline), []
    for done, (_, build) in enumerate(builds):
        release = project.assess(candidate=build, branch=branch).release
        if not release.has_target:
            raise InputError(f"project '{project.name}' has no target; set --target-mttf")
        codes = tuple(dict.fromkeys(blocker.code for blocker in release.blockers))
        verdicts.append(BuildVerdict(build, release.ready, codes))
        if progress:
            progress(done + 1, len(builds))
    ends = {run.build: index + 1 for index, run in enumerate(runs)}  # just after its last run
    ready = [ends.get(key) for key, verdict in zip(builds, verdicts, strict=True) if verdict.ready]
    rules, tested = [_score("the gate", ready, runs)], [ends[key] for key in builds if key in ends]
    for streak in _STREAKS:
        green = [
            e for e in tested if e >= streak and not any(r.failed for r in runs[e - streak : e])
        ]
        name = "the last run was green" if streak == 1 else f"the last {streak} runs were green"
        rules.append(_score(name, green, runs))
    rules.append(_score("every build", tested, runs))
    blocked_by = Counter(code for verdict in verdicts for code in verdict.blockers)
    return PastVerdicts(tuple(verdicts), dict(blocked_by.most_common()), tuple(rules))


def _runs(timeline: Timeline) -> list[_Run]:
    """A run has failed if any test did, whether or not its fault was known."""
    facts, runs = timeline.facts, dict[object, _Run]()
    ledger = facts.ledger
    for row in facts.order.rows:
        if ledger.kinds[row] < FIX and row not in ledger.marks and timeline.takes(row):
            report, build = (
                ledger.reports.get(row),
                timeline.clock.lineage.key_of(facts.labels_of(row)),
            )
            key = facts.runs.of_row.get(row) if report else ledger.runs.get(row, row)
            failed = bool(report.failed() if report else ledger.counts[row])
            if key is not None:
                known = runs.get((key, build))
                runs[key, build] = _Run(build, failed or bool(known and known.failed))
    return list(runs.values())


def _score(rule: str, ends: Sequence[int | None], runs: Sequence[_Run]) -> RuleScore:
    following = [run for end in ends if end is not None for run in runs[end : end + NEXT_RUNS]]
    return RuleScore(rule, len(ends), len(following), sum(run.failed for run in following))
