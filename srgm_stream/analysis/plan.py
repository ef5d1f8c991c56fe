"""Test plans, from settings alone or from the testing so far."""

from collections.abc import Sequence
from dataclasses import replace

from msgspec.structs import replace as with_fields

from srgm_stream.analysis.load import load_portfolio
from srgm_stream.config.schema import Config
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.estimates import Live
from srgm_stream.domain.release import TargetCost
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.project import Project
from srgm_stream.formats import ReadOptions
from srgm_stream.models import chosen_models, fit_models
from srgm_stream.models.cost import cheapest_release
from srgm_stream.release.planning import schedules
from srgm_stream.release.planning.plan import Plan, Questions
from srgm_stream.release.planning.targets import round_targets

_NO_TARGET = {
    "target_intensity": None,
    "target_reliability": None,
    "target_mttf": None,
    "test_length": None,
}


def make_plans(
    inputs: Sequence[tuple[str, ReadOptions]],
    config: Config,
    questions: Questions,
    until: str | None = None,
    project: str | None = None,
) -> list[Plan]:
    """A plan for each project in the files, or without files for each one that has a target.

    Without files, `project` picks one of the config's projects.
    """
    if inputs:
        portfolio = load_portfolio(inputs, config, until)
        return [_from_data(portfolio.configured(n), questions) for n in sorted(portfolio.projects)]
    if questions.need_data or until is not None:
        raise InputError("costs, --budget, --effort and --until need a FILE of the testing so far")
    if project is not None and config.projects and project not in config.projects:
        known = ", ".join(sorted(config.projects)[:20])
        raise InputError(f"the config has no project '{project}'; it has {known}")
    names = [project] if project is not None else sorted(config.projects) or ["default"]
    plans = [_before_data(name, config.settings_for(name), questions.rigs) for name in names]
    plans = [plan for plan in plans if plan.demonstration or plan.requirements]
    if not plans:
        raise InputError("give a target, such as --target-mttf 500, or name a FILE")
    return plans


def _heading(name: str, settings: Settings, rigs: int) -> Plan:
    return Plan(name, settings.unit, rigs, settings.target, settings.risk, settings.release_rule)


def _before_data(name: str, settings: Settings, rigs: int) -> Plan:
    parts = {
        key: _before_data(name, own, rigs)
        for key, requirement in settings.requirements.items()
        if (own := settings.of_requirement(requirement)).target is not None
    }
    plan = replace(_heading(name, settings, rigs), requirements=parts)
    if settings.target is None:
        return plan
    return replace(
        plan,
        demonstration=schedules.demonstration(settings, rigs),
        sequential=schedules.sequential(settings, rigs),
        candidate=schedules.own_testing(settings, rigs),
    )


def _from_data(project: Project, questions: Questions) -> Plan:
    """Each target is put to the engine, so its row is just what `analyze` says with that target."""
    given, now = project.given, project.assess()
    history, settings, rigs = project.history(), project.settings, questions.rigs
    plain = with_fields(given, **_NO_TARGET, requirements={}, models=("none",))
    parts = {}
    for name, result in now.release.requirements.items():
        own, rows = settings.of_requirement(settings.requirements[name]), []
        for mttf in _targets(result.live, result.exposure, own):
            aimed = with_fields(settings.requirements[name], **{**_NO_TARGET, "target_mttf": mttf})
            rows.append(_cost(project, with_fields(plain, requirements={name: aimed}), mttf))
        parts[name] = replace(
            _heading(project.name, own, rigs),
            exposure=result.exposure,
            failures=result.failures,
            targets=tuple(rows),
        )
    plan = replace(
        _heading(project.name, settings, rigs),
        exposure=now.exposure,
        failures=now.failures,
        build=now.release.candidate.build if now.release.candidate else None,
        targets=tuple(
            _cost(project, with_fields(plain, target_mttf=mttf), mttf)
            for mttf in _targets(now.live, now.exposure, settings)
        ),
        requirements=parts,
    )
    project.configure(given)

    test, fix, field = questions.cost_test, questions.cost_fix, questions.cost_field
    if test is not None and fix is not None and field is not None:
        fits = fit_models([n for n in chosen_models(settings) if n != "ar"], history, settings)
        cheapest = cheapest_release(fits, history.exposure, test, fix, field)
        plan = replace(plan, cheapest_release=cheapest)
    if questions.budget is None and not questions.efforts:
        return plan
    if not settings.covariates:
        raise InputError("--budget and --effort need --covariates, the columns of test effort")
    # It loads SciPy's optimisers, which take a while and which other plans do not need.
    from srgm_stream.models.effort.planning import allocate, forecast_effort

    if questions.budget is not None:
        plan = replace(plan, allocation=allocate(history, settings, questions.budget))
    if questions.efforts:
        plan = replace(plan, effort_forecast=forecast_effort(history, settings, questions.efforts))
    return plan


def _targets(live: Live, exposure: float, settings: Settings) -> list[float]:
    """Round target MTTFs, with the one that is set in its place among them."""
    targets = round_targets(live, exposure, settings.unit)
    if settings.target is None:
        return targets
    own = min(max(1 / settings.target, 1e-15), 1e15)
    return sorted([own, *(mttf for mttf in targets if abs(mttf / own - 1) > 1e-9)])


def _cost(project: Project, settings: Settings, mttf: float) -> TargetCost:
    project.configure(settings)
    release = project.assess().release
    needs = release.exposure_needed, release.failure_free_needed, release.chance
    faults_block = any(blocker.faults is not None for blocker in release.blockers)
    return TargetCost(mttf, 1 / mttf, release.ready, *needs, release.expected_date, faults_block)
