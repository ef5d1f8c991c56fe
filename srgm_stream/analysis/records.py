"""A release record: a verdict with all that it rests on, in one zip file.

The record is a stored format, which every later release must read. `record.json` lists the SHA-256
of each other file. The record's digest is that of this list without the report, which prints it.
"""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from io import BufferedIOBase
from pathlib import Path
from typing import IO, Any, cast
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Reject
from srgm_stream.domain.release import Blocker
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.text import iso_date
from srgm_stream.engine.portfolio import Portfolio
from srgm_stream.engine.views import ProjectView
from srgm_stream.formats import ReadOptions, limits, read_message, write_event

FORMAT_VERSION = 1
MANIFEST, VERDICT, REPORT, EVENTS = "record.json", "verdict.json", "report.html", "events.jsonl"
SETTINGS, BASIS, REJECTED = "settings.json", "basis.json", "rejected.jsonl"
_FILES = (VERDICT, SETTINGS, BASIS, REJECTED, EVENTS, REPORT)
_BLOCK_BYTES = 1 << 22
_MOST_COMPRESSION = 200  # A record that unpacks to more than so many times its size is refused.


class Basis(Struct, frozen=True):
    """What a verdict rests on, beside its events and settings. Moments are seconds since 1970."""

    now: float | None  # None for a verdict as of an earlier time
    arrived_at: float | None = None  # when the latest test time reached the daemon
    held: tuple[Blocker, ...] = ()  # the daemon's own blockers: rejected input, sources, uploads
    candidate: str | None = None
    branch: str | None = None
    until: str | None = None


@dataclass(frozen=True, slots=True)
class Contents:
    """A verdict and all that it rests on, at one moment."""

    view: ProjectView  # in full
    settings: Settings
    basis: Basis
    events: Iterable[Event]  # in order of arrival; it may be read only once
    rejected: Sequence[tuple[Reject, bool]] = ()  # each with whether it still blocks the project


class Manifest(Struct, frozen=True):
    format: int
    version: str  # of srgm-stream
    project: str
    date: str
    files: dict[str, str]
    digest: str


def write_record(
    contents: Contents, out: IO[bytes], made_at: float, report: Callable[[Manifest], str]
) -> Manifest:
    """`report` makes the page that is signed, which names the record's digest."""
    assessment, encode = contents.view.assessment, msgspec.json.encode
    rejected = ({**msgspec.to_builtins(r), "blocks": blocks} for r, blocks in contents.rejected)
    parts: dict[str, Iterable[bytes]] = {
        VERDICT: [json.dumps(assessment.to_dict(), allow_nan=False, indent=1).encode()],
        SETTINGS: [msgspec.json.format(encode(contents.settings))],
        BASIS: [msgspec.json.format(encode(contents.basis))],
        REJECTED: (encode(row) + b"\n" for row in rejected),
        EVENTS: map(write_event, contents.events),
    }
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        files = {name: _write(archive, name, pieces) for name, pieces in parts.items()}
        head = (version("srgm-stream"), assessment.project, iso_date(int(made_at)) or "")
        manifest = Manifest(FORMAT_VERSION, *head, files, "")
        manifest = msgspec.structs.replace(manifest, digest=_digest(manifest))
        files[REPORT] = _write(archive, REPORT, [report(manifest).encode()])
        _write(archive, MANIFEST, [msgspec.json.format(encode(manifest))])
    return manifest


def read_head(path: Path) -> tuple[Manifest, bool]:
    """The manifest of a record that was just made, and whether its verdict is "ready"."""
    with zipfile.ZipFile(path) as archive:
        verdict = _gist(_decoded(archive, VERDICT, dict[str, Any]))
        return _decoded(archive, MANIFEST, Manifest), verdict["ready"]


def verify_record(path: Path) -> dict[str, Any]:
    """Work the verdict out again. Raises InputError if the file is no record that can be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _verified(archive, path.stat().st_size)
    except InputError as error:
        raise InputError(
            error.cause, f"{path}: {error.file}" if error.file else str(path), error.line
        ) from None
    except OSError as error:
        raise InputError(error.strerror or str(error), str(path)) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"this is no readable record ({error})", str(path)) from None


def _verified(archive: zipfile.ZipFile, size: int) -> dict[str, Any]:
    names = archive.namelist()
    if MANIFEST not in names:
        raise InputError(f"this is no release record: it has no {MANIFEST}")
    if any(
        info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        for info in archive.infolist()
    ):
        raise InputError("the record is compressed in a way that srgm-stream never uses")
    most = limits.MAX_REQUEST_BYTES + _MOST_COMPRESSION * size
    if sum(info.file_size for info in archive.infolist()) > most:
        raise InputError(limits.too_large("the unpacked record", most))
    manifest: Manifest = _decoded(archive, MANIFEST, Manifest)
    if manifest.format > FORMAT_VERSION:
        raise InputError(f"the record is from srgm-stream {manifest.version}, so upgrade this one")
    # A second file of the same name could show a reader something else than is checked here.
    edited = [
        name
        for name in _FILES
        if names.count(name) != 1 or _sum(archive, name) != manifest.files.get(name)
    ]
    edited += [MANIFEST] * (manifest.digest != _digest(manifest) or names.count(MANIFEST) > 1)
    edited += sorted(set(names) - {MANIFEST, *_FILES})
    recorded = present = None
    try:
        recorded = _gist(_decoded(archive, VERDICT, dict[str, Any]))
        present = _gist(_assessed(archive, manifest.project).to_dict())
    except InputError:
        if not edited:  # An edit explains it, and is the answer.
            raise
    return {
        "matches": not edited and recorded == present,
        "ready": bool(present and present["ready"]),
        "edited": edited,
        "recorded": recorded,
        "recomputed": present,
        **{key: getattr(manifest, key) for key in ("project", "date", "version", "digest")},
    }


def _assessed(archive: zipfile.ZipFile, name: str) -> Assessment:
    """No file that the settings name is opened, and no model is fitted."""
    settings: Settings = _decoded(archive, SETTINGS, Settings)
    basis: Basis = _decoded(archive, BASIS, Basis)
    settings = msgspec.structs.replace(settings, models=("none",))
    try:
        zone = ZoneInfo(settings.timezone)
    except (KeyError, ValueError, OSError):
        raise InputError("the time zone is unknown", SETTINGS) from None
    portfolio, first = Portfolio(lambda _: settings, basis.until), 0
    for block in _blocks(archive):
        chunk = read_message(block, EVENTS, ReadOptions(), lambda _: zone)
        for reject in (*chunk.rejects, *portfolio.admit(chunk.events, chunk.lines, EVENTS).rejects):
            raise InputError(reject.cause, EVENTS, first + (reject.line or 1))
        first += block.count(b"\n")
    project = portfolio.open(name)
    project.ledger.settle()
    if basis.arrived_at is not None:
        project.note_arrival(basis.arrived_at)
    return project.assess(basis.held, basis.now, basis.candidate, basis.branch)


def _gist(assessment: dict[str, Any]) -> dict[str, Any]:
    """What must come out the same. Wording may differ from one release to the next."""
    try:
        release = assessment["release"]
        return {
            "ready": release["ready"],
            "build": (release["candidate"] or {}).get("build"),
            "blockers": sorted(str(blocker["code"]) for blocker in release["blockers"]),
            "failures": int(assessment["failures"]),
            "exposure": float(f"{assessment['exposure']:.9g}"),
            "open_faults": assessment["open_faults"],
        }
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError("this is not a verdict", VERDICT) from None


def _write(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> str:
    digest, waiting = hashlib.sha256(), bytearray()
    with archive.open(name, "w", force_zip64=name == EVENTS) as file:
        for piece in pieces:
            waiting += piece
            if len(waiting) >= _BLOCK_BYTES:
                digest.update(waiting)
                file.write(waiting)
                waiting.clear()
        digest.update(waiting)
        file.write(waiting)
    return digest.hexdigest()


def _sum(archive: zipfile.ZipFile, name: str) -> str | None:
    try:
        with archive.open(name) as file:
            return hashlib.file_digest(cast(BufferedIOBase, file), "sha256").hexdigest()
    except (zipfile.BadZipFile, zlib.error):
        return None


def _digest(manifest: Manifest) -> str:
    files = sorted(pair for pair in manifest.files.items() if pair[0] != REPORT)
    head = (manifest.format, manifest.version, manifest.project, manifest.date)
    return hashlib.sha256(json.dumps([*head, files]).encode()).hexdigest()


def _decoded(archive: zipfile.ZipFile, name: str, kind: Any) -> Any:
    try:
        if archive.getinfo(name).file_size > limits.MAX_REQUEST_BYTES:
            raise InputError(limits.too_large("it", limits.MAX_REQUEST_BYTES), name)
        return msgspec.json.decode(archive.read(name), type=kind)
    except KeyError:
        raise InputError("it is missing", name) from None
    except (msgspec.DecodeError, zipfile.BadZipFile, zlib.error, RecursionError) as error:
        raise InputError(str(error), name) from None


def _blocks(archive: zipfile.ZipFile) -> Iterator[bytes]:
    if EVENTS not in archive.namelist():
        raise InputError("it is missing", EVENTS)
    with archive.open(EVENTS) as file:
        while block := file.read(_BLOCK_BYTES):
            yield block + file.readline(limits.MAX_REQUEST_BYTES)
