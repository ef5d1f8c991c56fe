"""Assesses uploaded files in a process of their own, so that they can't starve the daemon."""

import errno
import json
import logging
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from flask import Blueprint, Response, abort, request

from srgm_stream.config.values import unknown
from srgm_stream.domain.errors import InputError
from srgm_stream.web.exchange import json_response
from srgm_stream.web.first_look_form import SETTINGS

log = logging.getLogger(__name__)

TIME_LIMIT_SECONDS = 45  # Proxies commonly give up after a minute.
MEMORY_LIMIT_BYTES = 2 << 30
MOST_FILES = 500

_WORKER = (sys.executable, "-P", "-m", "srgm_stream.web.first_look_worker")
_LONGEST_NAME = 200  # bytes, which with the mark of a copy still fit a file system's limit
_DEEPEST_FOLDER = 12
_LATEST_DATE = 2**33  # seconds since 1970, which every file system can store


class Upload(NamedTuple):
    name: str  # For a file in a folder, the path from that folder on.
    content: bytes
    modified: float = 0.0  # It orders input without dates, as it does for `analyze`.


class Busy(Exception):
    """Another first look is under way."""


class NoAssessment(InputError):
    """The files gave no assessment. Their first rows help the sender to choose the columns."""

    previews: Sequence[Mapping[str, Any]] = ()


class FirstLook:
    """Runs one look at a time, and keeps nothing of it."""

    def __init__(self) -> None:
        self._running = threading.Lock()

    def assess(self, files: Sequence[Upload], settings: Mapping[str, str]) -> dict[str, Any]:
        """The `projects`, the reader's `notes`, the `report` and the `previews` of tables.

        Raises OSError if the files can't be written to the temporary folder.
        """
        if not 0 < len(files) <= MOST_FILES:
            raise InputError(f"send 1 to {MOST_FILES} files, each in a form field named 'file'")
        for key in settings:
            if key not in SETTINGS:
                raise InputError(unknown("setting", key, SETTINGS))
        if not self._running.acquire(blocking=False):
            raise Busy("another first look is under way; try again in a moment")
        try:
            with tempfile.TemporaryDirectory(prefix="srgm-first-look-") as folder:
                _write(Path(folder), files)
                return _run_worker(folder, settings)
        finally:
            self._running.release()


def add_route(routes: Blueprint) -> None:
    """Serve first looks among these routes, which must be behind the write guard."""
    looks = FirstLook()

    @routes.post("/api/v1/first-look")
    def first_look() -> Response:
        try:
            files = _uploads()  # The form's parser also writes to the temporary folder.
            settings = {key: text for key, text in request.form.items() if key != "modified"}
            return json_response(looks.assess(files, settings))
        except Busy as error:
            abort(429, str(error), retry_after=5)
        except NoAssessment as error:
            return json_response({"error": str(error), "previews": error.previews}, 400)
        except InputError as error:
            abort(400, str(error))
        except OSError as error:
            log.error("A first look failed: %s", error)
            cause = os.strerror(error.errno or errno.EIO)  # The error's own text names paths.
            abort(503, f"the daemon can't use its temporary folder: {cause}", retry_after=30)


def _uploads() -> list[Upload]:
    files = request.files.getlist("file")
    try:
        times = [float(text) for text in request.form.getlist("modified")] or [0.0] * len(files)
        if all(abs(time) < _LATEST_DATE for time in times):
            pairs = zip(files, times, strict=True)
            return [Upload(file.filename or "", file.read(), time) for file, time in pairs]
    except ValueError:
        pass
    raise InputError("modified: give one time for each file, in seconds since 1970")


def _write(folder: Path, files: Sequence[Upload]) -> None:
    """Lay the files out as their sender has them, so that they are read as `analyze` would."""
    for file in files:
        *parents, name = _path_parts(file.name)
        try:
            place = folder.joinpath(*parents)
            place.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError("a file and a folder have the same name", file.name) from None
        path, copy = place / name, 1
        while path.exists():
            copy += 1
            path = place / f"({copy}) {name}"
        path.write_bytes(file.content)
        os.utime(path, (file.modified, file.modified))


def _path_parts(given: str) -> list[str]:
    """A path that stays inside the folder, and is no glob."""
    parts = (re.sub(r"[^\w .,()+=@#~$-]", "_", part) for part in given.split("/"))
    short = (part.encode()[-_LONGEST_NAME:].decode(errors="ignore") for part in parts)
    return [part for part in short if part.strip(". ")][-_DEEPEST_FOLDER:] or ["file"]


def _run_worker(folder: str, settings: Mapping[str, str]) -> dict[str, Any]:
    task = json.dumps({"folder": folder, "settings": settings}).encode()
    try:
        done = subprocess.run(_WORKER, input=task, capture_output=True, timeout=TIME_LIMIT_SECONDS)
    except subprocess.TimeoutExpired:
        cause = f"a first look is limited to {TIME_LIMIT_SECONDS} seconds"
        raise InputError(f"{cause}; `srgm-stream analyze` has no such limit") from None
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        log.error("A first look ended with code %d: %s", done.returncode, last_words)
        raise InputError("the files could not be assessed here; try `srgm-stream analyze`")
    answer: dict[str, Any] = json.loads(done.stdout)
    if "errno" in answer:
        raise OSError(answer["errno"], os.strerror(answer["errno"]))
    if "error" in answer:
        error = NoAssessment(answer["error"])
        error.previews = answer["previews"]
        raise error
    return answer
