"""The fitted models, in the order and the words in which they are shown."""

from collections.abc import Iterator
from dataclasses import dataclass

from srgm_stream.domain.amounts import amount, number, suited_unit
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.estimates import Fit
from srgm_stream.outputs.wording import bracketed, scaled


@dataclass(frozen=True, slots=True)
class Models:
    """The fits in the order of reading: the ranked, the unranked, and those with no estimate."""

    fitted: list[tuple[str, Fit]]
    unfitted: list[tuple[list[str], str]]  # the names that share each reason
    warnings: list[tuple[list[str], str]]


def change_points(assessment: Assessment) -> list[tuple[int, float]]:
    """The failure and the test time at each shift in the detection rate."""
    fit = assessment.models.get("change-point")
    points = fit.details.get("change_points", ()) if fit else ()
    return [(point["failure"], point["time"]) for point in points]


def particulars(assessment: Assessment) -> list[tuple[str, str]]:
    """What only some models tell, as labelled lines, each from the first model that has it."""
    unit, lines = assessment.unit, {}
    if points := change_points(assessment):
        places = (f"{amount(time, unit)} (failure {failure:,})" for failure, time in points)
        lines["Change points"] = f"after {', '.join(places)}"
    for name, fit in assessment.models.items():
        for label, text in _particulars(fit, unit):
            lines.setdefault(label, f"{text}, by {name}")
    return list(lines.items())


def _particulars(fit: Fit, unit: str) -> Iterator[tuple[str, str]]:
    details = fit.details
    # Without a compression factor, the field figure only repeats the one from testing.
    if (field := details.get("field_mttf")) and field != fit.mttf:
        interval = bracketed(scaled(field, 1 / suited_unit(field.value, unit)[1]))
        yield "MTTF in the field", f"{amount(field.value, unit)} {interval}".rstrip()
    if first := details.get("first_mttf"):
        yield "MTTF before testing", amount(first.value, unit)
    if time := details.get("debugging_time"):
        fixes = f"{number(details['corrections_needed'])} more corrections"
        yield "Debugging to target", f"{fixes} in about {amount(time, unit)}"
    if hazard := details.get("best_hazard"):
        efforts = ", ".join(details["best_covariates"]) or "none"
        yield "Effort that matters", f"{efforts} (the {hazard} hazard fits best)"


def models(assessment: Assessment) -> Models:
    fitted = [(name, fit) for name, fit in assessment.models.items() if fit.status == "ok"]
    fitted.sort(key=lambda entry: (entry[1].rank is None, entry[1].rank))
    reasons: dict[str, list[str]] = {}
    warnings: dict[str, list[str]] = {}
    for name, fit in assessment.models.items():
        if fit.status != "ok":
            reasons.setdefault(fit.reason or "No estimate.", []).append(name)
        elif fit.warning:
            warnings.setdefault(fit.warning, []).append(name)
    return Models(
        fitted,
        [(names, reason) for reason, names in reasons.items()],
        [(names, warning) for warning, names in warnings.items()],
    )
