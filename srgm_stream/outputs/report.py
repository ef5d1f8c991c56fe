"""The report of `analyze --report`: one self-contained, printable HTML file."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import msgspec

from srgm_stream.diagnostics.backtest import Backtest
from srgm_stream.domain.amounts import counted
from srgm_stream.domain.faults import FaultList
from srgm_stream.domain.settings import DERIVED, Settings
from srgm_stream.engine.views import ProjectView
from srgm_stream.outputs.backtest_charts import backtest_charts
from srgm_stream.outputs.charts import project_charts
from srgm_stream.outputs.decision_charts import decision_charts
from srgm_stream.outputs.fault_list import FaultFilter, fault_page
from srgm_stream.outputs.redaction import source_labels
from srgm_stream.outputs.rendering import STYLE, render, source_hash
from srgm_stream.outputs.scorecard import HEADINGS, KEY, scorecard

_MOST_FAULTS = 200


@dataclass(frozen=True, slots=True)
class Section:
    """What a report tells of one project."""

    view: ProjectView
    backtest: Backtest | None = None


@dataclass(frozen=True, slots=True)
class Source:
    """A file, folder or glob that was read, and when each of its files was written."""

    name: str
    written: Sequence[float] = ()


@dataclass(frozen=True, slots=True)
class Signing:
    """What the report of a release record adds."""

    digest: str
    date: str
    settings: Settings


def signed_report(view: ProjectView, signing: Signing) -> str:
    return report([Section(view)], (), signing)


def report(
    sections: Sequence[Section], sources: Sequence[Source] = (), signing: Signing | None = None
) -> str:
    """Each project as its page shows it, followed by its backtest if it has one."""
    labels = source_labels(source.name for source in sources)
    return render(
        "report.html",
        sections=[_section(section) for section in sections],
        sources=[(labels[source.name], _files(source.written)) for source in sources],
        signing=signing,
        chosen=_chosen(signing.settings) if signing else [],
        headings=HEADINGS,
        key=KEY,
        policy=f"default-src 'none'; style-src {source_hash(STYLE)}; img-src data:",
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


def _section(section: Section) -> dict[str, object]:
    view, result, unit = section.view, section.backtest, section.view.assessment.unit
    return {
        "view": view,
        "faults": fault_page(
            view.faults or FaultList(), FaultFilter(limit=_MOST_FAULTS, is_printed=True)
        ),
        "charts": project_charts(view),
        "decision_charts": decision_charts(view),
        "tested": _days([moment for _, moment in view.calendar]),
        "card": scorecard(result, unit) if result else None,
        "backtest_charts": backtest_charts(result, unit) if result else [],
    }


def _chosen(settings: Settings) -> list[tuple[str, str]]:
    """The settings that are not at their defaults."""
    values, usual = msgspec.to_builtins(settings), msgspec.to_builtins(Settings())
    chosen = {key: v for key, v in values.items() if v != usual[key] and key not in DERIVED}
    return [(key, _spelt(value)) for key, value in chosen.items()]


def _spelt(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{key}: {_spelt(item)}" for key, item in value.items() if item not in (None, ()))
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_spelt, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _files(written: Sequence[float]) -> str:
    return f"{counted(len(written), 'file')}, last changed {_days(written)}" if written else ""


def _days(moments: Sequence[float]) -> str:
    """The day of these moments, or their first and last."""
    ends = (min(moments), max(moments)) if moments else ()
    days = (datetime.fromtimestamp(moment, UTC).date().isoformat() for moment in ends)
    return " to ".join(dict.fromkeys(days))
