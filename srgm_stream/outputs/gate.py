"""What a gate prints for a pipeline: plain lines for the log, or Markdown for a job's summary."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import quote

import msgspec
from msgspec import Struct

from srgm_stream.domain.amounts import counted
from srgm_stream.domain.faults import Fault
from srgm_stream.domain.text import printable, shortened
from srgm_stream.formats import web_link
from srgm_stream.outputs import fault_list
from srgm_stream.outputs.wording import BLOCKERS, unit_hint
from srgm_stream.words.reasons import BLOCKERS_IN_A_REASON

_FAULTS_LISTED = 20
# What starts emphasis, code, a link, HTML, a table's cell, a formula or an emoji.
# An underscore between letters or digits starts nothing, and names are full of them.
_MARKUP = re.compile(r"[\\`*\[\]<>|~&$#]|(?<![^\W_])_|_(?![^\W_])|(?<![\w:]):(?=[\w+-]+:)")
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
# Forges link addresses and mention people even in escaped text, but never inside code.
_LINKED = re.compile(r"((?<![^\s(])[^\s(]*?(?:@\w|://|www\.)\S*)", re.IGNORECASE)


class _Blocker(Struct):
    code: str
    message: str
    remedy: str | None = None
    faults: tuple[str, ...] = ()


class _Doubt(Struct):
    message: str
    blocks: bool = False


class _Note(Struct):
    level: str
    message: str


class _Candidate(Struct):
    build: str


class _Requirement(Struct):
    ready: bool
    reason: str


class _Release(Struct):
    ready: bool
    reason: str
    outlook: str | None = None
    expected_date: str | None = None
    target_intensity: float | None = None
    blockers: tuple[_Blocker, ...] = ()
    notes: tuple[str, ...] = ()
    requirements: dict[str, _Requirement] = {}
    candidate: _Candidate | None = None


class Verdict(Struct):
    """The part of an assessment that a gate needs, and that a daemon of any version gives."""

    project: str
    release: _Release
    unit: str = "unit"
    exposure: float = 0.0
    test_runs: int = 0
    branch: str | None = None
    doubts: tuple[_Doubt, ...] = ()
    notes: tuple[_Note, ...] = ()

    @classmethod
    def of(cls, assessment: Mapping[str, Any]) -> "Verdict":
        return msgspec.convert(assessment, cls)

    @property
    def has_target(self) -> bool:
        return self.release.target_intensity is not None or bool(self.release.requirements)

    @property
    def hint(self) -> str | None:
        target = None if self.release.ready else self.release.target_intensity
        return unit_hint(target, self.exposure, self.test_runs, self.unit)


def gate_lines(verdict: Verdict) -> list[str]:
    """The verdict on one line, then what that line leaves out: faults' names and remedies."""
    release = verdict.release
    outlook = "" if release.ready else release.outlook or ""
    word = "READY" if release.ready else "NOT READY"
    lines = [f"{verdict.project}: {word}. {release.reason} {outlook}".rstrip()]
    for index, blocker in enumerate(release.blockers):
        message = "" if index < BLOCKERS_IN_A_REASON else blocker.message
        if text := f"{message} {blocker.remedy or ''}".strip():
            lines.append(f"  {blocker.code}: {text}")
        lines += [f"    {name}" for name in blocker.faults]
    return [*lines, f"  {verdict.hint}"] if verdict.hint else lines


def gate_markdown(verdict: Verdict, faults: Sequence[Fault]) -> str:
    release = verdict.release
    build = f", build {_text(release.candidate.build)}" if release.candidate else ""
    build += f", branch {_text(verdict.branch)}" if verdict.branch else ""
    sign, word = ("✅", "READY") if release.ready else ("❌", "NOT READY")
    blocks = [f"## {sign} {_text(verdict.project)}{build}: {word}"]
    # The reason quotes the blockers, so where those are listed only its notes are new.
    blocks += map(_paragraph, release.notes if len(release.blockers) > 1 else [release.reason])
    if verdict.hint:
        blocks.append(f"> {_text(verdict.hint)}")
    if release.blockers:
        blocks += ["### What blocks it", "\n".join(map(_blocker, release.blockers))]
    if release.outlook and not release.ready:
        date = f" Expected ready: {_text(release.expected_date)}." if release.expected_date else ""
        blocks += ["### When", _paragraph(release.outlook) + date]
    if release.requirements:
        rows = (
            (_text(name), "met" if result.ready else "**not met**", _text(result.reason))
            for name, result in release.requirements.items()
        )
        blocks += ["### Requirements", _table(("Requirement", "Verdict", "Why"), rows)]
    blocks += _faults([each for each in faults if each.state in ("open", "waived")], verdict.unit)
    warnings = [doubt.message for doubt in verdict.doubts if not doubt.blocks]
    warnings += [note.message for note in verdict.notes if note.level == "warning"]
    if warnings:
        items = (f"- ⚠️ {_text(text)}" for text in warnings[:_FAULTS_LISTED])
        blocks += ["### Warnings about the input", "\n".join(items)]
    return "\n\n".join(blocks) + "\n"


def _blocker(blocker: _Blocker) -> str:
    known: Mapping[Any, tuple[str, str]] = BLOCKERS
    title = known[blocker.code][0] if blocker.code in known else _text(blocker.code)
    # A remedy is our own sentence, in which backticks mark a command.
    parts = enumerate((blocker.remedy or "").split("`"))
    remedy = "".join(_code(part) if n % 2 else _escaped(printable(part)) for n, part in parts)
    return f"- **{title}.** {_text(blocker.message)} {remedy}".rstrip()


def _faults(faults: Sequence[Fault], unit: str) -> list[str]:
    if not faults:
        return []
    rows = (
        (
            _code(shortened(fault.name, 200)) + _link(fault.link),
            ", ".join([fault.state, *(text for text, _ in fault_list.marks(fault))]),
            f"{fault.occurrences:,}",
            _text(
                f"{fault_list.seen_at(fault.last_seen, unit)} {fault_list.seen_on(fault.last_seen)}"
            ),
            _code(shortened(fault.message or "", 160)),
        )
        for fault in faults[:_FAULTS_LISTED]
    )
    blocks = ["### Faults", _table(("Fault", "State", "Occurrences", "Last seen", "Message"), rows)]
    if (more := len(faults) - _FAULTS_LISTED) > 0:
        blocks.append(f"`srgm-stream faults` lists {counted(more, 'more fault')}.")
    return blocks


def _link(address: str | None) -> str:
    safe = quote(web_link(address) or "", safe=":/?#@!$&'*+,;=%~")
    return f" ([log]({safe}))" if safe else ""


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def _paragraph(text: str) -> str:
    """At the start of a line, a dash or a number would begin a list."""
    return re.sub(r"^(\d*)([-+=.)])(?!\d)", r"\1\\\2", _text(text))


def _text(text: str) -> str:
    r"""Users' text, in which nothing is markup.

    >>> print(_text("_a_b <i> ask @all"))
    \_a_b &lt;i&gt; ask `@all`
    """
    parts = _LINKED.split(printable(text).strip())
    return "".join(_code(part) if index % 2 else _escaped(part) for index, part in enumerate(parts))


def _escaped(text: str) -> str:
    return _MARKUP.sub(lambda found: _ENTITIES.get(found[0], f"\\{found[0]}"), text)


def _code(text: str) -> str:
    """A code span. Text that could end the span or the table's cell is escaped instead."""
    text = printable(text).strip()
    if re.search(r"[`|<\\]", text):
        # The word joiner is invisible, and stops a mention or a link.
        return re.sub(r"@|://|www(?=\.)", "\\g<0>\u2060", _escaped(text))
    return f"`{text}`" if text else ""
