"""What the release rules have found, in sentences. Each method of `_Sentences` words one code."""

from collections.abc import Sequence

from srgm_stream.domain import amounts
from srgm_stream.domain.amounts import counted, number, percent
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.release import PlannedTest
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.statements import Statement

_BURSTY = 2.0  # From this burst size on, the reason mentions bursts.
_HOPELESS = 0.25  # With a lower chance, the target is called out of reach.
_DOUBTFUL = 0.8  # With a lower one, the outlook leads with the chance.


def sentence(statement: Statement, settings: Settings) -> str:
    """One or two whole sentences.

    >>> sentence(Statement("too-little", {"exposure": 40}), Settings(target_mttf=50, unit="hour"))
    '40 hours without a failure is too little testing to show the target MTTF of 50 hours.'
    """
    return getattr(_Sentences(settings), statement.code.replace("-", "_"))(**statement.figures)


class _Sentences:
    """Rates are given in the way that the target was: as an MTTF, or as failures per unit."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._unit, self._target = settings, settings.unit, settings.target or 1.0
        self._as_mttf = (
            settings.target_mttf is not None and self._target == 1 / settings.target_mttf
        )
        self._noun = "incident" if settings.count == "incidents" else "failure"

    # The sequential rule

    def untested(self) -> str:
        return "No test time has been recorded."

    def too_little(self, exposure: float) -> str:
        return (
            f"{self._time(exposure)} without a failure is too little testing to show {self._goal}."
        )

    def met(self, failures: int, exposure: float) -> str:
        allowed = number(exposure * self._target)
        return (
            f"The tests show {self._goal}. The last {self._time(exposure)} had "
            f"{self._failures(failures)}, and the target allows {allowed}."
        )

    def still_met(self) -> str:
        return f"Earlier tests showed {self._goal}, and the failure rate has not clearly risen."

    def withdrawn(self, time: float, failures: int, exposure: float) -> str:
        when = f"within {self._time(exposure)}" if exposure else "at once"
        return (
            f"Readiness was withdrawn after {self._time(time)} of testing. "
            f"{self._failures(failures)} came {when}, too many for {self._goal}."
        )

    def unmet(self, intensity: float, burst: float) -> str:
        multiple, present = intensity / self._target, self._present(intensity)
        if multiple >= 1.15:
            side = "short of" if self._as_mttf else "above"
            return f"{present}, which is {side} {self._goal}."
        if multiple >= 0.9:
            return f"{present}, which is too close to {self._goal} to tell."
        bursts = " Failures come in bursts, so that takes longer." if burst >= _BURSTY else ""
        return (
            f"More testing is needed to confirm {self._goal}. {present}, but that could still "
            f"be chance.{bursts}"
        )

    def risen(self) -> str:
        return "The failure rate has just risen, so there is no trend to forecast from."

    def too_early(self) -> str:
        return "It is too early to tell how much more testing is needed."

    def trend(self, needed: Estimate | None, chance: float, silence: float) -> str:
        odds = f"The chance of reaching the target is {self._chance(chance)}"
        if needed is None:
            if chance < _HOPELESS:
                return f"On the present trend the target is out of reach. {odds}."
            return f"{odds}, so it is too early to tell how much more testing is needed."
        lower, value = (
            self._forecast(needed.lower or 0.0, silence),
            self._forecast(needed.value, silence),
        )
        if needed.upper is None:
            spread = f" (at least {lower})" if lower != value else ""
        else:
            upper = self._forecast(needed.upper, silence)
            spread = f" ({lower} to {upper})" if lower != upper else ""
        wait = f"about {value} more{spread}"
        if chance < _DOUBTFUL:
            return f"{odds}, since the rate may level off first. If it falls, expect {wait}."
        return f"If the trend continues, expect {wait}. {odds}."

    def enough(self, silence: float, is_own: bool) -> str:
        where = " on this build" if is_own else ""
        time = amounts.amount_at_least(silence, self._unit)
        return f"Another {time}{where} without a failure would be enough."

    def classical(self, withdrawn: bool) -> str:
        if withdrawn:
            return (
                "The classical test (release_rule: demonstration) would pass, but only because it "
                "averages the recent failures with the testing before them."
            )
        is_stated = self._settings.burst_size is not None or self._settings.count == "incidents"
        bursts = "" if is_stated else " If failures are known to be independent, set burst_size: 1."
        return (
            "The classical test would pass already, but it is valid for one look only. If your "
            f"test plan calls for it, set release_rule: demonstration.{bursts}"
        )

    def incidents(self, burst: int) -> str:
        return f"One run had {burst:,} failures. With count: incidents, such a run counts once."

    def bursts(self, observed: float) -> str:
        if self._settings.release_rule == "demonstration":
            assumption = "the demonstration rule takes them to be independent"
        else:
            assumption = f"burst_size is {number(self._settings.burst_size)}"
        return (
            f"Failures seem to come in bursts of about {number(observed, 2)}, but {assumption}. "
            'The risk of a false "ready" may be higher than stated.'
        )

    # The candidate's own test

    def candidate_untested(self, build: str) -> str:
        return f"Build {build} has no test time of its own yet."

    def candidate_tested(self, build: str, failures: int, exposure: float) -> str:
        return f"Build {build} had {self._record(failures, exposure)} of its own."

    def candidate(
        self, build: str, failures: int, exposure: float, factor: float, met: bool
    ) -> str:
        record, limit = self._record(failures, exposure), f"{number(factor)} times the target rate"
        if met:
            return f"Build {build} had {record} of its own, which rules out {limit}."
        return (
            f"Build {build} needs more testing of its own. It had {record}, which does not rule "
            f"out {limit}."
        )

    def all_own(self, build: str) -> str:
        return f"All of the testing was on build {build}."

    def borrowed(self, failures: int, exposure: float) -> str:
        return f"Earlier or unlabelled testing adds {self._record(failures, exposure)}."

    def any_time(self) -> str:
        return "Any test time on this build would be enough."

    def candidate_wait(self, needed: Estimate | None, silence: float) -> str:
        if needed is None:
            return "At its present failure rate, this build will not pass."
        if needed.value > silence:
            return f"Expect about {self._forecast(needed.value, silence)} more on this build."
        return ""

    # The demonstration rule

    def demonstration(
        self,
        failures: int,
        exposure: float,
        is_own: bool,
        mttf: float,
        met: bool,
        plan: PlannedTest | None,
    ) -> str:
        record = (
            f"{'The candidate' if is_own else 'The test'} had {self._record(failures, exposure)}"
        )
        confidence = f"{percent(1 - self._settings.risk)} confidence"
        if plan is not None:
            allowed = counted(plan.allowed_failures, self._noun)
            terms = f"{self._time(plan.length)} with at most {allowed}"
            if met:
                shown = f"That demonstrates {self._goal} at {confidence}."
                return f"The planned test of {terms} has passed. {record}. {shown}"
            if plan.outcome == "running":
                done = percent(int(100 * exposure / plan.length) / 100)
                return f"The planned test of {terms} is {done} done. {record}."
            if plan.outcome == "failed":
                return f"The planned test of {terms} has failed. {record}."
            return f"Readiness was withdrawn by failures after the planned test. {record}."
        if not exposure:
            return "The candidate has no test time of its own." if is_own else self.untested()
        # As many digits as it takes to tell the two apart.
        unit, wanted = self._unit, 1 / self._target
        apart = (
            n
            for n in range(3, 12)
            if amounts.amount(mttf, unit, n) != amounts.amount(wanted, unit, n)
        )
        bound = amounts.amount(mttf, unit, next(apart, 3))
        side = "meets" if met else "is short of"
        return f"The lower bound on the MTTF is {bound}, which {side} {self._goal}. {record}."

    def no_plan(self) -> str:
        return (
            f"The risk of {percent(self._settings.risk)} applies to one look at a planned time, "
            "and is higher with repeated looks. Set test_length to plan one."
        )

    def plan_failed(self) -> str:
        return "More testing can't pass this plan. A new build starts the test afresh."

    def plan_running(self, chance: float | None) -> str:
        return self.steady(chance, None, 0.0)

    def steady(self, chance: float | None, needed: Estimate | None, silence: float) -> str:
        if chance is None:
            return ""
        odds = (
            f"If the failure rate stays the same, the chance of passing is {self._chance(chance)}."
        )
        if needed is None or needed.value <= silence:
            return odds
        return f"{odds} Expect about {self._forecast(needed.value, silence)} more."

    # The bound rule

    def no_curve(self, obstacle: str) -> str:
        return f"There is no Goel-Okumoto estimate yet, because {obstacle[0].lower()}{obstacle[1:]}"

    def no_fall(self) -> str:
        return "How much more testing is needed is unknown until the failure rate falls."

    def uncertain_fall(self) -> str:
        return "The fall in the failure rate is too uncertain to say when it will suffice."

    def curve_wait(self, wait: float) -> str:
        return f"If the fitted curve continues, expect about {self._forecast(wait, 0.0)} more."

    def bound(self, bounds: Sequence[tuple[str, float, float]], met: bool) -> str:
        clauses = []
        for kind, value, target in bounds:
            figure = _apart(value, target)
            if kind == "intensity":
                claim, side = ("is at most", "within") if met else ("may be as high as", "above")
                name, figure = "the failure rate", f"{figure} per {self._unit or 'unit'}"
            else:
                claim, side = (
                    ("is at least", "meeting") if met else ("may be as low as", "short of")
                )
                name = "the MTTF" if kind == "mttf" else "the chance of a mission without failure"
            clauses.append(f"{name} {claim} {figure}, {side} the target of {target:.12g}")
        return f"At {percent(self._settings.confidence)} confidence, {', and '.join(clauses)}."

    @property
    def _goal(self) -> str:
        if self._as_mttf:
            return f"the target MTTF of {amounts.amount(1 / self._target, self._unit)}"
        return f"the target rate of {amounts.rate(self._target, self._unit)}"

    def _present(self, intensity: float) -> str:
        if self._as_mttf:
            return f"The MTTF is now about {amounts.amount_about(1 / intensity, self._unit)}"
        name, size = amounts.rate_unit(self._target, self._unit)
        return (
            f"The failure rate is now about {number(amounts.rounded(intensity * size))} per {name}"
        )

    def _time(self, time: float) -> str:
        return amounts.amount(time, self._unit)

    def _forecast(self, time: float, silence: float) -> str:
        """No wait may look shorter than the time without a failure that stands beside it."""
        if time > 1.06 * silence:
            return amounts.amount_about(time, self._unit)
        return amounts.amount_at_least(silence, self._unit)

    def _failures(self, count: int) -> str:
        return counted(count, self._noun) if count else f"no {self._noun}"

    def _record(self, failures: int, exposure: float) -> str:
        return f"{self._failures(failures)} in {self._time(exposure)}"

    def _chance(self, chance: float) -> str:
        text = amounts.chance(chance)
        return f"about {text}" if text[0].isdigit() else text


def _apart(value: float, target: float) -> str:
    """The value in as few digits as show on which side of the target it lies."""
    for digits in range(3, 17):
        rounded = float(f"{value:.{digits}g}")
        if (rounded - target) * (value - target) > 0 and (rounded != 1 or value > 1):
            return f"{rounded:.{max(digits, 6)}g}"
    return f"{value:.12g}"
