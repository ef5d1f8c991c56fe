"""A project's verdict as a small image, for a README or a wiki."""

from rich.cells import cell_len

from srgm_stream.domain.text import shortened
from srgm_stream.engine.views import ProjectView
from srgm_stream.outputs import digest
from srgm_stream.outputs.rendering import render

_GREY = "#66707f"
_COLOURS = {"ready": "#13773f", "not-ready": "#b3470b", "no-target": _GREY}
_LETTER_WIDTH = 6.6  # in pixels, on average
_PADDING = 12


def badge(view: ProjectView) -> str:
    assessment, standing = view.assessment, digest.standing(view.assessment)
    label, candidate = shortened(assessment.project, 40), assessment.release.candidate
    if view.archived:
        return _drawn(label, "archived", _GREY)
    if candidate is not None:
        label += f" {shortened(candidate.build, 24)}"
    return _drawn(label, digest.BADGES[standing].lower(), _COLOURS[standing])


def unknown_badge(project: str) -> str:
    return _drawn(shortened(project, 40), "unknown", _GREY)


def _drawn(label: str, verdict: str, colour: str) -> str:
    # XML can't hold every character, not even escaped.
    label = "".join(letter if letter.isprintable() else "?" for letter in label)
    left, right = (round(_LETTER_WIDTH * cell_len(text)) + _PADDING for text in (label, verdict))
    texts = {"label": label, "verdict": verdict, "colour": colour}
    return render("badge.svg", left=left, right=right, padding=_PADDING, **texts)
