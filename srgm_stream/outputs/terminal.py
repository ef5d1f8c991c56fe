"""The plain-text summaries of `analyze`, `faults` and `backtest`."""

from srgm_stream.diagnostics.backtest import Backtest
from srgm_stream.domain.amounts import MISSING, counted, number, percent
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.faults import Fault, FaultList
from srgm_stream.domain.text import printable, shortened
from srgm_stream.engine.views import ProjectView
from srgm_stream.outputs import answers, digest, fault_list, fits, tables
from srgm_stream.outputs.columns import INDENT, joined, labelled, table, wrap
from srgm_stream.outputs.fault_list import FaultPage
from srgm_stream.outputs.scorecard import HEADINGS, KEY, scorecard
from srgm_stream.outputs.wording import BLOCKERS, NO_BREAK, bracketed, scaled, short_date, tenths
from srgm_stream.words.reasons import BLOCKERS_IN_A_REASON, of_requirement

_ROWS = 5  # of builds, rigs and faults in a summary
_MODELS = 3


def summary(view: ProjectView, faults: FaultList, all_models: bool = False) -> str:
    """The verdict first, then what blocks it and when, and last the evidence."""
    assessment = view.assessment
    standing, candidate = digest.standing(assessment), assessment.release.candidate
    about = (
        f"build {candidate.build}" if candidate else None,
        assessment.branch and f"branch {assessment.branch}",
    )
    build = f" ({', '.join(filter(None, about))})" if any(about) else ""
    head = wrap(f"{assessment.project}: {digest.VERDICTS[standing].upper()}{build}")
    for sentence in (assessment.release.reason, *digest.cautions(assessment)):
        head += wrap(sentence, INDENT)
    return joined(
        [
            head,
            *([_blockers(assessment), _when(assessment)] if standing == "not-ready" else []),
            _doubts(assessment),
            _table(tables.targets(view.targets, assessment.unit)),
            _requirements(assessment),
            _table(tables.builds(assessment, _ROWS)),
            _table(tables.rigs(assessment, _ROWS)),
            _open_faults(faults),
            _outlooks(assessment),
            _projection(assessment),
            _notes(assessment),
            _position(view),
            *_models(assessment, all_models),
        ]
    )


def fault_summary(project: str, unit: str, page: FaultPage) -> str:
    """Each fault with what is known of it, then the audit trail."""
    counts = ", ".join(f"{count:,} {state}" for state, count in page.counts.items() if count)
    head = wrap(f"{project}: {counts or 'no named faults'}")
    if not counts:
        head += wrap("A fault is a failing test, a bug, or failures with a fingerprint.", INDENT)
    if components := fault_list.main_components(page):
        shares = ", ".join(f"{name} {fault_list.share(part)}" for name, part in components)
        head += wrap(f"Of the latest {counted(page.recent_failures, 'failure')}: {shares}", INDENT)
    trail = []
    for decision in page.decisions:
        author = f" by {decision.by}" if decision.by else ""
        said = (
            f"{short_date(decision.date)} {decision.action} {fault_list.decided(decision)}{author}"
        )
        said += f": {decision.reason}" if decision.reason else ""
        details = ", ".join(
            filter(None, (fault_list.scope_of(decision), decision.link, decision.id))
        )
        trail += wrap(f"{said} ({details})" if details else said, INDENT, INDENT)
    faults = [_fault(fault, unit) for fault in page.faults]
    groups = []
    for group in page.groups[:_ROWS]:
        began = f"{fault_list.seen_at(group.began, unit)} {fault_list.seen_on(group.began)}".strip()
        message = shortened(group.message or "no message", 160)
        text = f"{group.faults:,} faults began {began}: {message}"
        groups += wrap(f"{group.id}  {text}", INDENT, INDENT)
    groups = ["Groups, which `triage` takes by their ids", *groups] if groups else []
    return joined([head, groups, *faults, ["Audit trail, latest first", *trail] if trail else []])


def backtest_summary(project: str, unit: str, result: Backtest) -> str:
    """Which model would have predicted best, and the scores of all."""
    card = scorecard(result, unit)
    head = wrap(f"{project}: backtest")
    for finding in card.findings:
        head += wrap(finding, INDENT)
    blocks = [head]
    if card.rows:
        blocks.append(table([HEADINGS, *card.rows], "><>>>>>>"))
        blocks.append([line for text in KEY for line in wrap(text, INDENT, INDENT)])
    if card.silent:
        blocks.append(wrap(f"Never had an estimate: {', '.join(card.silent)}", INDENT, INDENT))
    if card.holdout_rows:
        rows = [("Model", "Squared error", "Relative error"), *card.holdout_rows]
        blocks.append(wrap(card.holdout_title) + table(rows, "<>>"))
    return joined(blocks)


def _blockers(assessment: Assessment) -> list[str]:
    lines = []
    for index, blocker in enumerate(assessment.release.blockers):
        # The reason, just above, has the messages of the first few.
        message = "" if index < BLOCKERS_IN_A_REASON else blocker.message
        message = message or (f"'{blocker.requirement}'." if blocker.requirement else "")
        text = f"{message} {blocker.remedy or ''} Who: {answers.who(blocker).lower()}."
        lines += labelled([(BLOCKERS[blocker.code][0], text)])
    return ["What blocks it", *lines] if lines else []


def _doubts(assessment: Assessment) -> list[str]:
    """Those that block stand among the blockers."""
    doubts = [doubt for doubt in assessment.doubts if not doubt.blocks]
    lines = [
        line for d in doubts[:_ROWS] for line in wrap(f"{d.message} {d.remedy}", INDENT, INDENT)
    ]
    if len(doubts) > _ROWS:
        lines.append(f"{INDENT}and {len(doubts) - _ROWS:,} more, which --json lists")
    return ["Doubts about the input, which don't decide this verdict", *lines] if lines else []


def _notes(assessment: Assessment) -> list[str]:
    notes = (note for note in assessment.notes if note.level != "doubt")
    lines = labelled([(note.level.capitalize(), note.message) for note in notes])
    return ["What the readers said", *lines] if lines else []


def _outlooks(assessment: Assessment) -> list[str]:
    """The burn-downs, and how the release compares with earlier ones."""
    outlook = assessment.release.outlook or ""
    said = [
        of_requirement(name, found.message)
        for name, found in digest.burn_downs(assessment)
        if not outlook.endswith(found.message)
    ]
    said += [digest.comparison(each, assessment.unit) for each in assessment.earlier_releases]
    lines = [line for text in said for line in wrap(text, INDENT, INDENT)]
    return ["Outlook", *lines] if lines else []


def _when(assessment: Assessment) -> list[str]:
    when = answers.when(assessment)
    lines = wrap(f"When: {when.text[0].lower()}{when.text[1:]}")
    for sentence in filter(None, (assessment.release.outlook, when.detail)):
        lines += wrap(sentence, INDENT)
    return lines + labelled(answers.further_testing(assessment))


def _requirements(assessment: Assessment) -> list[str]:
    lines = []
    for name, result in assessment.release.requirements.items():
        selects = f" ({result.selects})" if result.selects else ""
        text = f"{name}{selects}: {'met' if result.ready else 'NOT MET'}. {result.reason}"
        lines += wrap(text, INDENT, INDENT)
    return ["Requirements", *lines] if lines else []


def _table(content: tables.Table) -> list[str]:
    if not content.rows:
        return []
    rows = [[f"{c.text} ({c.detail})" if c.detail else c.text for c in row] for row in content.rows]
    return [*wrap(f"{content.title}. {content.lead}"), *table([content.headings, *rows])]


def _open_faults(faults: FaultList) -> list[str]:
    still_open, lines = [fault for fault in faults.faults if fault.state == "open"], []
    for fault in still_open[:_ROWS]:
        facts = [counted(fault.occurrences, "time"), *(text for text, _ in fault_list.marks(fault))]
        title = f": {shortened(fault.message, 100)}" if fault.message else ""
        facts = list(filter(None, (fault.severity, *facts)))
        lines += wrap(f"{shortened(fault.name, 200)}{title} ({', '.join(facts)})", INDENT, INDENT)
    if len(still_open) > _ROWS:
        lines.append(f"{INDENT}and {len(still_open) - _ROWS:,} more, which `faults` lists")
    return ["Open faults", *lines] if lines else []


def _fault(fault: Fault, unit: str) -> list[str]:
    facts = [counted(fault.occurrences, "time"), fault_list.labels(fault)]
    if fault.recent_share:
        facts.append(f"{fault_list.share(fault.recent_share)} of recent failures")
    facts += [text for text, _ in fault_list.marks(fault)]
    sightings = {"first": fault.first_seen, "last": fault.last_seen}
    if fault.first_seen == fault.last_seen:
        sightings = {"seen": fault.last_seen}
    seen = "; ".join(
        ", ".join(filter(None, [f"{word} {fault_list.seen_at(at, unit)}", fault_list.seen_on(at)]))
        for word, at in sightings.items()
    )
    ids = "  ".join(filter(None, (fault.id, fault.group, fault.link)))
    details = (shortened(fault.message or "", 300), "; ".join(filter(None, facts)), seen, ids)
    # The name is never wrapped, so that it can be copied into `triage`.
    lines = [f"{fault.state.upper():<10}{printable(fault.name)}"]
    return lines + [line for text in details if text for line in wrap(text, " " * 10)]


def _projection(assessment: Assessment) -> list[str]:
    fixes = digest.best_fixes(assessment)[:3]
    if not fixes:
        return []
    best = [
        ("" if n else "Best fixes", f"{name} (saves {fall})")
        for n, (name, fall) in enumerate(fixes)
    ]
    return ["What fixing would bring", *labelled([*digest.projection(assessment), *best])]


def _position(view: ProjectView) -> list[str]:
    assessment = view.assessment
    rows = [*answers.terms(view), ("Seen so far", digest.tally(assessment))]
    figures = digest.figures(assessment)
    for figure in figures:
        interval = f"({figure.interval})".replace(" ", NO_BREAK) if figure.interval else ""
        stop = "." if figure.unit[:1].isupper() and figure.unit.endswith(".") else ""
        rows.append((figure.label, f"{figure.value}{stop} {figure.unit} {interval}"))
    if assessment.live.reason:
        rows.append(("Live estimate", assessment.live.reason))
    if trend := digest.trend(assessment):
        rows.append(("Trend", trend))
    level = f" ({percent(assessment.confidence)} intervals in brackets)" if figures else ""
    return [f"Where we stand{level}", *labelled(rows)]


def _models(assessment: Assessment, all_models: bool) -> list[list[str]]:
    """Each model's own total of faults is in the long table only, since it is no headline."""
    models, blocks = fits.models(assessment), []
    per, size = digest.rate_unit_of(assessment)
    rows = [("Rank", "Model", "AIC", f"Failures per {per}", "Faults left, if it holds")]
    rows += [
        (
            str(fit.rank or MISSING),
            name,
            tenths(fit.aic),
            _estimate(fit.intensity and scaled(fit.intensity, size)),
            _estimate(fit.remaining),
        )
        for name, fit in models.fitted
    ]
    if models.fitted and all_models:
        blocks.append(["Models, best fit first", *table(rows, "><><<")])
    elif models.fitted:
        title = f"Models, best fit first (--all-models shows all {len(assessment.models)})"
        blocks.append([title, *table([row[:-1] for row in rows[: 1 + _MODELS]], "><><")])
    blocks.append(labelled(fits.particulars(assessment)))
    for title, notes in (("Cautions", models.warnings), ("No estimate", models.unfitted)):
        if notes and all_models:
            lines = (wrap(f"{', '.join(names)}: {text}", INDENT, INDENT) for names, text in notes)
            blocks.append([title, *(line for note in lines for line in note)])
    if assessment.models and not models.fitted and not all_models:
        blocks.append(["No model has an estimate; --all-models says why."])
    return blocks


def _estimate(estimate: Estimate | None) -> str:
    return f"{number(estimate.value)} {bracketed(estimate)}".rstrip() if estimate else MISSING
