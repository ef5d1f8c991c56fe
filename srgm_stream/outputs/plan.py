"""The plain-text summary of `plan`."""

import math
from collections.abc import Iterator, Sequence

from srgm_stream.domain.amounts import (
    MISSING,
    amount,
    amount_about,
    amount_at_least,
    chance,
    counted,
    number,
    rate,
)
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.release import TargetCost
from srgm_stream.outputs.columns import INDENT, joined, table, wrap
from srgm_stream.release.planning.plan import Plan
from srgm_stream.release.planning.schedules import MTTF_RATIOS, Schedule

_BUILD_ROWS = 3  # A build that fails more often than this is seldom a candidate for long.


def plan_summary(plan: Plan) -> str:
    """The tables of a plan, each with a sentence on how to read it."""
    blocks = list(_blocks(plan, plan.project))
    for name, part in plan.requirements.items():
        blocks += _blocks(part, f"{plan.project}, requirement {name}")
    if plan.requirements:
        blocks.append(wrap("The release needs every target, so the longest test decides."))
    return joined([*blocks, _cheapest(plan), _allocation(plan), _effort_forecast(plan)])


def _blocks(plan: Plan, title: str) -> Iterator[list[str]]:
    if plan.targets is not None:
        yield _targets(plan, title, plan.targets)
    if plan.demonstration and plan.sequential and plan.target_intensity:
        mttf = amount(1 / plan.target_intensity, plan.unit)
        rigs = f", on {plan.rigs:,} rigs" if plan.rigs > 1 else ""
        yield wrap(f"{title}: a target MTTF of {mttf}, at a risk of {100 * plan.risk:g} %{rigs}")
        yield _schedules(
            plan,
            "The classical test (release_rule: demonstration)",
            "Choose one row before you start, and set its test_length. It assumes independent "
            "failures at a constant rate.",
            plan.demonstration,
        )
        yield _schedules(
            plan,
            "The sequential rule (release_rule: sequential, the default)",
            "It may be asked after every event, and can pass sooner or later than a row says: "
            "each row spreads its failures evenly, and the chances are simulated. Unless "
            "burst_size is set, it allows for large bursts until the failures show otherwise.",
            plan.sequential,
        )
    if plan.candidate:
        yield _schedules(
            plan,
            "Each later build, where the input names builds",
            "Beside the rule, a candidate needs this much testing of its own.",
            plan.candidate[:_BUILD_ROWS],
        )


def _schedules(plan: Plan, title: str, key: str, schedules: Sequence[Schedule]) -> list[str]:
    shared = plan.rigs > 1
    headings = ["Failures", "Test time", *["On each rig"] * shared]
    rows = [[*headings, *(f"Pass at {ratio}x" for ratio in MTTF_RATIOS)]]
    is_classical = schedules is plan.demonstration
    rows[0] += ["Setting"] * is_classical
    for each in schedules:
        times = [amount_at_least(t, plan.unit) for t in (each.exposure, each.elapsed)[: 1 + shared]]
        rows.append([str(each.failures), *times, *map(chance, each.pass_chance.values())])
        rows[-1] += [f"test_length: {each.test_length:.12g}"] * is_classical
    key += (
        ' "Pass at 2x" is the chance of passing if the true MTTF is twice the target.'
        * is_classical
    )
    return [*wrap(title), *wrap(key, INDENT), *table(rows, ">" * len(rows[0]))]


def _targets(plan: Plan, title: str, costs: Sequence[TargetCost]) -> list[str]:
    so_far = f"{counted(plan.failures or 0, 'failure')} in {amount(plan.exposure or 0, plan.unit)}"
    build = f", with build {plan.build} as the candidate" if plan.build else ""
    lines = wrap(f"{title}: {so_far} of testing so far{build}")
    if not costs:
        return lines + wrap("There is no test time yet to choose targets by.", INDENT)
    columns = {
        "Target MTTF": [_target(plan, cost) for cost in costs],
        "Failure rate": [rate(cost.target_intensity, plan.unit) for cost in costs],
        "Further testing": [_further(cost, plan.unit, 1) for cost in costs],
        "On each rig": [
            _further(cost, plan.unit, plan.rigs) if plan.rigs > 1 and _waits(cost) else MISSING
            for cost in costs
        ],
        "Chance": [MISSING if cost.chance is None else chance(cost.chance) for cost in costs],
        "If nothing fails": [
            amount_at_least(silence, plan.unit)
            if (silence := cost.failure_free_needed)
            else MISSING
            for cost in costs
        ],
        "Date": [cost.expected_date or MISSING for cost in costs],
    }
    shown = [[name, *cells] for name, cells in columns.items() if set(cells) != {MISSING}]
    lines += table(list(zip(*shown, strict=True)), ">" * len(shown))
    key = f"By the {plan.rule} rule, if the trend holds."
    if any(cost.chance is not None for cost in costs):
        key += " The chance is that of getting there at all."
    return lines + wrap(key, INDENT)


def _target(plan: Plan, cost: TargetCost) -> str:
    is_set = math.isclose(cost.target_intensity, plan.target_intensity or 0.0)
    return f"{'(set) ' * is_set}{amount(cost.target_mttf, plan.unit)}"


def _waits(cost: TargetCost) -> bool:
    return cost.exposure_needed is not None and cost.exposure_needed.value > 0


def _further(cost: TargetCost, unit: str | None, rigs: int) -> str:
    if cost.ready:
        return "none: ready"
    if cost.exposure_needed is None:
        return "unknown"
    if not _waits(cost):
        return "none, but faults are open" if cost.faults_block else "none, but blocked"
    value = cost.exposure_needed.value
    # No wait may look shorter than the silence beside it.
    if value < 1.06 * (cost.failure_free_needed or 0.0):
        return amount_at_least(value / rigs, unit)
    return amount_about(value / rigs, unit)


def _cheapest(plan: Plan) -> list[str]:
    found, unit = plan.cheapest_release, plan.unit
    if found is None:
        return []
    lines = ["The cheapest time to release"]
    if found.time is not None and found.model is not None:
        left = found.time.value - (plan.exposure or 0.0)
        when = f"{amount(left, unit)} from now" if left > 0 else "which has passed"
        total = amount(found.time.value, unit)
        lines += wrap(f"Under {found.model}, after {total} of testing in all, {when}.", INDENT)
    if found.reason:
        lines += wrap(found.reason, INDENT)
    if len(found.by_model) > 1:
        times = [
            (name, "not in sight" if t is None else amount(t, unit))
            for name, t in found.by_model.items()
        ]
        lines += table([("Model that fits", "Cheapest after"), *times], "<>")
    return lines + wrap("This weighs costs alone. It does not make a release ready.", INDENT)


def _allocation(plan: Plan) -> list[str]:
    found = plan.allocation
    if found is None:
        return []
    lines = ["The effort that would find most in the next period"]
    if found.efforts:
        shares = [(name, number(effort, 6)) for name, effort in found.efforts.items()]
        lines += table([("Covariate", "Effort"), *shares], "<>")
    return lines + _finds(found.failures, found.reason, found.warning)


def _effort_forecast(plan: Plan) -> list[str]:
    found = plan.effort_forecast
    if found is None:
        return []
    return ["The planned effort", *_finds(found.failures, found.reason, found.warning)]


def _finds(failures: Estimate | None, *remarks: str | None) -> list[str]:
    said = list(filter(None, remarks))
    if failures is not None:
        bounds = [number(bound) for bound in (failures.lower, failures.upper) if bound is not None]
        spread = f" ({' to '.join(bounds)})" if len(bounds) == 2 else ""
        said.insert(0, f"It would find about {number(failures.value, 2)} failures{spread}.")
    return [line for sentence in said for line in wrap(sentence, INDENT)]
