"""The process of one first look. It reads its task from standard input, and answers in JSON."""

import json
import logging
import os
import resource
import sys
from collections.abc import Mapping
from contextlib import suppress
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from srgm_stream.analysis.load import load_portfolio
from srgm_stream.analysis.views import full_view
from srgm_stream.config.load import load_config
from srgm_stream.config.values import convert, field_types
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Settings
from srgm_stream.formats import ReadOptions
from srgm_stream.outputs.report import Section, Source, report
from srgm_stream.web.first_look import MEMORY_LIMIT_BYTES, TIME_LIMIT_SECONDS

_MOST_PROJECTS = 20
_MOST_NOTES = 20
# Enough to put the daemon first, while a look on a busy machine still ends in time.
_NICENESS = 5


def main() -> None:
    _limit_this_process()
    task = json.load(sys.stdin)
    folder = Path(task["folder"])
    notes = BufferingHandler(capacity=sys.maxsize)
    logging.getLogger("srgm_stream").addHandler(notes)
    logging.getLogger("srgm_stream").setLevel(logging.INFO)
    try:
        answer = _assess(folder, task["names"], _checked(task["settings"]))
        answer["notes"] = [record.getMessage() for record in notes.buffer[:_MOST_NOTES]]
    except InputError as error:
        answer = {"error": str(error)}
    except MemoryError:
        answer = {"error": "the files need more memory than a first look may take"}
    # Messages name the files as they were uploaded.
    print(json.dumps(answer, allow_nan=False).replace(json.dumps(f"{folder}/")[1:-1], ""))


def _limit_this_process() -> None:
    os.nice(_NICENESS)
    # The limit on processor time also ends a worker whose daemon was killed.
    limits = {resource.RLIMIT_CPU: TIME_LIMIT_SECONDS + 1, resource.RLIMIT_DATA: MEMORY_LIMIT_BYTES}
    for kind, most in limits.items():
        with suppress(ValueError):  # The system has already set a lower limit.
            resource.setrlimit(kind, (most, most))


def _checked(typed: Mapping[str, str]) -> dict[str, Any]:
    values = {}
    for key, text in typed.items():
        try:
            if text.strip():
                owner = Settings if key in field_types(Settings) else ReadOptions
                values[key] = convert(owner, key, text.strip())
        except InputError as error:
            raise InputError(f"{key}: {error.cause}") from None
    return values


def _assess(folder: Path, names: list[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    if len(names) == 1:
        settings = {"project": Path(names[0]).stem, **settings}
    config = load_config(None, settings, [str(folder / name) for name in names])
    portfolio = load_portfolio([(source.path, source) for source in config.file_sources], config)
    if len(portfolio.projects) > _MOST_PROJECTS:
        raise InputError(f"a first look is limited to {_MOST_PROJECTS} projects")
    projects = map(portfolio.configured, sorted(portfolio.projects))
    sections = [Section(full_view(project, charts=True)) for project in projects]
    return {
        "projects": [section.view.assessment.to_dict() for section in sections],
        "report": report(sections, [Source(name) for name in names]),
    }


if __name__ == "__main__":
    main()
