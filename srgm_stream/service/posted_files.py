"""Reads the files of an HTTP request in a worker process, as `send` reads them on its machine."""

import logging
import os
import re
import resource
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from pathlib import Path
from zoneinfo import ZoneInfo

from srgm_stream.domain.errors import InputError
from srgm_stream.formats import ReadOptions
from srgm_stream.sources.files.uploads import Request, requests_for

_MEMORY_LIMIT_BYTES = 2 << 30
_MOST_NOTES = 100
_LONGEST_NAME = 255  # bytes, in most file systems


@dataclass(frozen=True)
class PostedFiles:
    files: Sequence[tuple[str, bytes]]
    options: ReadOptions
    batch: str
    sender: str
    zones: Mapping[str | None, str]  # by project; None stands for all others


@dataclass
class Parsed:
    """Errors come back as values, since a worker reports an exception only as text."""

    requests: list[Request] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    bad_input: tuple[str, str | None, int | None] | None = None  # the arguments of an InputError
    disk_error: str | None = None


def parse(posted: PostedFiles) -> Parsed:
    """It changes the working folder and the memory limit, so only a worker may call it."""
    with suppress(ValueError):  # The system has already set a lower limit.
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_LIMIT_BYTES, _MEMORY_LIMIT_BYTES))

    def zone_of(project: str) -> ZoneInfo:
        return ZoneInfo(posted.zones.get(project, posted.zones[None]))

    try:
        # Relative paths keep the temporary folder's name out of messages and ids.
        with tempfile.TemporaryDirectory(prefix="srgm-files-") as folder, chdir(folder):
            # A command that crashed may have left no file, and then only its exit status counts.
            inputs = [(path, posted.options) for path in [*_written(posted.files)] or [""]]
            with _collected_notes() as notes:
                requests = list(requests_for(inputs, zone_of, posted.batch, sender=posted.sender))
            return Parsed(requests, tuple(record.getMessage() for record in notes[:_MOST_NOTES]))
    except InputError as error:
        return Parsed(bad_input=(error.cause, error.file, error.line))
    except MemoryError:
        cause = "the files need more memory than one request may take; use `srgm-stream send`"
        return Parsed(bad_input=(cause, None, None))
    except OSError as error:
        return Parsed(disk_error=f"the files can't be put in a temporary folder: {error.strerror}")


def _written(files: Sequence[tuple[str, bytes]]) -> Iterator[str]:
    """Each file keeps its name, from which ids are derived. Namesakes go into numbered folders."""
    for number, (given, content) in enumerate(files, start=1):
        name = re.split(r"[/\\]", given)[-1].replace("\0", "")
        name = name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")
        path = Path(name if name.strip(".-") else "file")
        while path.exists() or (path.parent.exists() and not path.parent.is_dir()):
            path = Path(f"{path.parent.name}#{number}", path.name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        # Undated reports are taken in the order of their files' times, here that of the request.
        moment = Path().stat().st_ctime_ns + 1_000 * number
        os.utime(path, ns=(moment, moment))
        yield str(path)


@contextmanager
def _collected_notes() -> Iterator[list[logging.LogRecord]]:
    handler, logger = BufferingHandler(capacity=1 << 62), logging.getLogger("srgm_stream")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
