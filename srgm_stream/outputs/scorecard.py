"""A backtest in words and table cells, for the terminal and the report alike."""

import math
from dataclasses import dataclass

from srgm_stream.diagnostics.backtest import Backtest, Score
from srgm_stream.domain.amounts import MISSING, amount, counted, number, percent
from srgm_stream.outputs.wording import tenths

HEADINGS = ("Rank", "Model", "Steps", "Log-likelihood", "u-plot", "y-plot", "Error", "Bias")
KEY = (
    "Log-likelihood: prequential, on the steps that all ranked models predicted; higher is better.",
    "u-plot, y-plot: Kolmogorov distances; lower is better. A * marks more than chance explains "
    "(5 % level): biased predictions in the u-plot, a missed trend in the y-plot.",
    "Error, Bias: mean size and mean of the error in the predicted final number of failures.",
)


@dataclass(frozen=True, slots=True)
class Scorecard:
    """`rows` go under HEADINGS, and `holdout_rows` hold a model and its two errors."""

    findings: list[str]
    rows: list[tuple[str, ...]]
    silent: list[str]  # the models that never had an estimate
    holdout_title: str
    holdout_rows: list[tuple[str, str, str]]


def ranked(result: Backtest) -> list[str]:
    """The models that predicted at all, best first."""
    scores = result.models
    names = [name for name, score in scores.items() if score.predictions]
    return sorted(names, key=lambda name: scores[name].rank or math.inf)


def scorecard(result: Backtest, unit: str) -> Scorecard:
    title, rows = "", []
    if held := result.holdout:
        periods = f"{counted(len(held.times), 'period')} of {amount(held.period, unit)}"
        title = f"The last {periods}, forecast from the data before"
        rows = [
            (name, number(forecast.squared_error), percent(forecast.relative_error))
            for name, forecast in held.models.items()
        ]
    return Scorecard(
        _findings(result),
        [_row(name, result.models[name]) for name in ranked(result)],
        [name for name, score in result.models.items() if not score.predictions],
        title,
        rows,
    )


def _findings(result: Backtest) -> list[str]:
    if not result.times:
        return [f"There is nothing to backtest. {result.reason or ''}".strip()]
    scope = (
        f"{counted(len(result.times), 'step')} from failure {result.from_failure:,} on, "
        "each predicted from a fit to the data before it."
    )
    best = next(iter(ranked(result)), None)
    if best is None:
        return ["No model had an estimate to predict with.", scope]
    score = result.models[best]
    if score.rank is None or score.common_log_likelihood == -math.inf:
        return ["The models can't be ranked on these steps.", scope]
    flaws = [
        flaw
        for flaw, distance in (("are biased", score.u_distance), ("miss a trend", score.y_distance))
        if _significant(distance, score)
    ]
    if flaws:
        verdict = f"The best predictor was {best}, though its predictions {' and '.join(flaws)}."
    elif score.y_distance is None:
        verdict = f"The best predictor was {best}, on too few steps to check it."
    else:
        verdict = f"The best predictor was {best}, with no sign of bias or of a missed trend."
    return [verdict, scope]


def _row(name: str, score: Score) -> tuple[str, ...]:
    total, bias = score.common_log_likelihood, score.forecast_bias
    return (
        str(score.rank or MISSING),
        name,
        str(score.predictions),
        "ruled out" if total == -math.inf else tenths(total),
        _distance(score.u_distance, score),
        _distance(score.y_distance, score),
        _share(score.forecast_error, ""),
        _share(bias, "+"),
    )


def _significant(distance: float | None, score: Score) -> bool:
    return distance is not None and distance > (score.critical_distance or math.inf)


def _distance(distance: float | None, score: Score) -> str:
    if distance is None:
        return MISSING
    return f"{'*' if _significant(distance, score) else ''}{distance:.3f}"


def _share(share: float | None, sign: str) -> str:
    if share is None or not math.isfinite(share):
        return MISSING
    return f"{100 * share:{sign}.1f} %" if abs(share) < 100 else f"{number(100 * share)} %"
