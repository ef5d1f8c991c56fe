"""The process of one first look. It reads its task from standard input, and answers in JSON."""

import errno
import json
import logging
import os
import resource
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from srgm_stream.analysis.load import load_portfolio
from srgm_stream.analysis.views import full_view
from srgm_stream.config.load import load_config, own_fields
from srgm_stream.domain.errors import InputError
from srgm_stream.formats import ReadOptions
from srgm_stream.outputs.report import Section, Source, report
from srgm_stream.sources.files import paths
from srgm_stream.web.first_look import MEMORY_LIMIT_BYTES, TIME_LIMIT_SECONDS
from srgm_stream.web.first_look_form import checked_settings
from srgm_stream.web.first_look_preview import previews

_MOST_PROJECTS = 20
_MOST_NOTES = 20
# Enough to put the daemon first, while a look on a busy machine still ends in time.
_NICENESS = 5
_DISK_FULL = {os.strerror(code): code for code in (errno.ENOSPC, errno.EDQUOT)}


def main() -> None:
    _limit_this_process()
    task = json.load(sys.stdin)
    answer = json.dumps(look(Path(task["folder"]), task["settings"]), allow_nan=False)
    # Messages name the files as they were uploaded.
    print(answer.replace(json.dumps(f"{task['folder']}/")[1:-1], ""))


def look(folder: Path, typed: Mapping[str, str]) -> dict[str, Any]:
    """The answer for the files and folders in `folder`, or the `error` that they give."""
    # The order of an upload says nothing, so the files go by their own times and names.
    inputs = paths.oldest_first({str(path): path.stat().st_mtime for path in folder.iterdir()})
    files = [file for path in inputs for file in paths.files_under(path)]
    files = paths.oldest_first({file: Path(file).stat().st_mtime for file in files})
    options, logger = ReadOptions(), logging.getLogger("srgm_stream")
    said = BufferingHandler(capacity=sys.maxsize)
    logger.addHandler(said)
    logger.setLevel(logging.INFO)
    try:
        settings = checked_settings(typed)
        options = ReadOptions(**own_fields(settings, ReadOptions))
        answer = _assess(inputs, settings)
        records = sorted(said.buffer, key=lambda record: -record.levelno)
        answer["notes"] = [record.getMessage() for record in records[:_MOST_NOTES]]
        answer["warnings"] = sum(r.levelno >= logging.WARNING for r in records[:_MOST_NOTES])
    except InputError as error:
        if error.cause in _DISK_FULL:
            return {"errno": _DISK_FULL[error.cause]}
        answer = {"error": str(error)}
        files.sort(key=(error.file or "").__ne__)
    except MemoryError:
        return {"error": "the files need more memory than a first look may take", "previews": []}
    finally:
        logger.removeHandler(said)
    return {**answer, "files": files, "previews": list(map(asdict, previews(files, options)))}


def _limit_this_process() -> None:
    os.nice(_NICENESS)
    # The limit on processor time also ends a worker whose daemon was killed.
    limits = {resource.RLIMIT_CPU: TIME_LIMIT_SECONDS + 1, resource.RLIMIT_DATA: MEMORY_LIMIT_BYTES}
    for kind, most in limits.items():
        with suppress(ValueError):  # The system has already set a lower limit.
            resource.setrlimit(kind, (most, most))


def _assess(inputs: list[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    if len(inputs) == 1:
        settings = {"project": Path(inputs[0]).stem, **settings}
    config = load_config(None, settings, inputs)
    portfolio = load_portfolio([(source.path, source) for source in config.file_sources], config)
    if len(portfolio.projects) > _MOST_PROJECTS:
        raise InputError(f"a first look is limited to {_MOST_PROJECTS} projects")
    projects = map(portfolio.configured, sorted(portfolio.projects))
    sections = [Section(full_view(project, time.time(), charts=True)) for project in projects]
    return {
        "projects": [section.view.assessment.to_dict() for section in sections],
        "report": report(sections, [Source(Path(path).name) for path in inputs]),
    }


if __name__ == "__main__":
    main()
