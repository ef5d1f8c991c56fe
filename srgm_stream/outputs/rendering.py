"""Fills the HTML templates. Every value is escaped unless it is markup of our own."""

import base64
import hashlib
import json
import re
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from srgm_stream.domain import amounts
from srgm_stream.domain.text import printable, shortened
from srgm_stream.formats import web_link
from srgm_stream.outputs import answers, digest, fault_list, fits, tables, wording

_TEMPLATES = files("srgm_stream.outputs") / "templates"
STYLE = (_TEMPLATES / "style.css").read_text(encoding="utf-8")
_SCRIPTS = ("overview.js", "refresh.js", "writes.js", "triage.js", "first_look.js")
SCRIPT = '"use strict";\n' + "".join(
    (_TEMPLATES / "scripts" / name).read_text(encoding="utf-8") for name in _SCRIPTS
)


def render(template: str, **values: Any) -> str:
    return _environment.get_template(template).render(values)


def source_hash(text: str) -> str:
    """How a content security policy names one inline style or script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _cleaned(value: object) -> object:
    return printable(value) if type(value) is str else value


def _with_code(sentence: str) -> Markup:
    """One of our own sentences, in which backticks mark a command."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(printable(sentence)))))


def _verbatim(text: str | None) -> Markup:
    """Text for a script to read back exactly, control characters included, as a JSON attribute."""
    return escape(json.dumps(text))


_environment = Environment(
    loader=PackageLoader("srgm_stream.outputs"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_cleaned,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.globals.update(
    style=Markup(STYLE),
    script=Markup(SCRIPT),
    version=version("srgm-stream"),
    answers=answers,
    digest=digest,
    fault_list=fault_list,
    fits=fits,
    tables=tables,
)
_environment.filters.update(
    ago=wording.ago,
    amount=amounts.amount,
    bounds=wording.bounds,
    bracketed=wording.bracketed,
    counted=amounts.counted,
    number=amounts.number,
    percent=amounts.percent,
    plural=amounts.plural,
    scaled=wording.scaled,
    short_date=wording.short_date,
    shortened=shortened,
    tenths=wording.tenths,
    verbatim=_verbatim,
    web_link=web_link,
    with_code=_with_code,
)
