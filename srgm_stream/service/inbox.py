"""The source for events that are pushed over HTTP."""

import hashlib
import threading
import time
import uuid
from collections.abc import Sequence
from dataclasses import replace as with_fields
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from srgm_stream.config.schema import HTTP_SOURCE
from srgm_stream.domain.errors import InputError, WorkerError
from srgm_stream.domain.events import DEFAULT_PROJECT, Reject
from srgm_stream.engine.views import Receipt
from srgm_stream.formats import ReadOptions, read_message
from srgm_stream.service.hub import Hub
from srgm_stream.service.posted_files import PostedFiles, parse
from srgm_stream.service.workers import LocalWorkers
from srgm_stream.sources.base import Batch, Health, notes_of
from srgm_stream.sources.files.resends import batches_for
from srgm_stream.store.log import StorageError

_UPLOAD_PATIENCE_SECONDS = 600.0
_MOST_UPLOADS = 1_000
_PARSERS = 2
_PARSE_SECONDS = 300.0


class _Upload(NamedTuple):
    projects: frozenset[str] | None
    heard_at: float  # by the monotonic clock, which a step of the system clock leaves alone


class Inbox:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._parsers, self._parser_turns = LocalWorkers(_PARSERS), threading.Semaphore(_PARSERS)
        # The uploads that have parts to come. Their projects are the stream's position. Store
        # format 2 kept a date there, so the projects of such an upload are unknown.
        stored = hub.log.positions(HTTP_SOURCE).get(HTTP_SOURCE, b"{}")
        found = msgspec.json.decode(stored, type=dict[str, frozenset[str] | float])
        self._uploads = {
            name: _Upload(value if isinstance(value, frozenset) else None, time.monotonic())
            for name, value in found.items()
            if isinstance(value, frozenset) or value > time.time()
        }

    def take(
        self,
        body: bytes,
        options: ReadOptions,
        key: str | None,
        upload: str,
        more: bool,
        file: str = "",
    ) -> Receipt:
        """Store a request. Raises StorageError if it can't be, and InputError on a reused key.

        `file` names the file that `send` took the rows from, so that an edit of it is recognised.
        """
        hub = self._hub
        options = replace(options, effort_columns=hub.config.covariates)
        chunk = read_message(body, "HTTP request", options, hub.config.zone_of)
        if options.project != DEFAULT_PROJECT:
            chunk.rejects = [
                replace(r, project=r.project or options.project) for r in chunk.rejects
            ]
        receipt = (f"{HTTP_SOURCE}:{key}", _digest(body, options)) if key else None
        batch = Batch(HTTP_SOURCE, HTTP_SOURCE, "HTTP request", chunk, None, receipt)
        with hub.writing([batch]):
            hub.check_storage()
            if receipt and hub.log.receipt(receipt[0])[0] not in (None, receipt[1]):
                raise InputError("this Idempotency-Key was already used for other content")
            uploads = dict(self._uploads)
            begun = uploads.pop(upload, None)
            if more and len(uploads) < _MOST_UPLOADS:
                named = frozenset(event.project for event in chunk.events)
                earlier = begun.projects if begun else named
                uploads[upload] = _Upload(
                    None if earlier is None else named | earlier, time.monotonic()
                )
            position = {name: sorted(u.projects) for name, u in uploads.items() if u.projects}
            batch = with_fields(batch, position=msgspec.json.encode(position))
            batches = [batch]
            if file:
                own, *before = batches_for(batch, file, upload, hub.log.positions, hub.knows)
                batches = [*before, own]
            outcome = hub.commit([*batches, *notes_of(batch)], {})[len(batches) - 1]
            left_out = len(chunk.events) - len(batches[-1].chunk.events)  # as stored before
            if uploads or self._uploads:
                self._uploads = uploads
                self.report()
        return Receipt(len(outcome.accepted), outcome.duplicates + left_out, tuple(outcome.rejects))

    def take_files(
        self,
        files: Sequence[tuple[str, bytes]],
        options: ReadOptions,
        batch: str = "",
        sender: str = "",
    ) -> Receipt:
        """Store files as `send` does. Raises InputError, and stores nothing, if one is bad."""
        config = self._hub.config
        zones: dict[str | None, str] = {name: s.timezone for name, s in config.projects.items()}
        zones[None] = config.defaults.timezone
        options = replace(options, effort_columns=(*options.effort_columns, *config.covariates))
        posted = PostedFiles(files, options, batch, sender, zones)
        try:
            with self._parser_turns:
                parsed = self._parsers.call(_PARSE_SECONDS, parse, posted)
        except WorkerError as error:
            raise InputError(f"the files could not be read: {error}") from None
        if parsed.disk_error:
            raise StorageError(parsed.disk_error)
        if parsed.bad_input or not parsed.requests:
            raise InputError(*parsed.bad_input or ("there are no events", None, None))
        upload, accepted, duplicate, rejects = uuid.uuid4().hex, 0, 0, list[Reject]()
        for request in parsed.requests:
            more, file = request is not parsed.requests[-1], str(request.file or "")
            receipt = self.take(b"".join(request.rows), ReadOptions(), None, upload, more, file)
            accepted, duplicate = accepted + receipt.accepted, duplicate + receipt.duplicate
            for reject in receipt.rejects:
                name, line = request.origins[(reject.line or 1) - 1]
                rejects.append(replace(reject, file=name, line=line))
        return Receipt(accepted, duplicate, tuple(rejects), parsed.notes)

    def close(self) -> None:
        self._parsers.close()

    def report(self) -> None:
        """Call it with the hub's lock held. An unfinished upload is a backlog."""
        oldest = time.monotonic() - _UPLOAD_PATIENCE_SECONDS
        self._uploads = {name: u for name, u in self._uploads.items() if u.heard_at > oldest}
        named = [upload.projects for upload in self._uploads.values()]
        projects = None if None in named else frozenset[str]().union(*filter(None, named))
        waiting = Health(behind=True, detail="an upload has more parts to come", projects=projects)
        self._hub.report({HTTP_SOURCE: waiting if named else Health()})


def _digest(body: bytes, options: ReadOptions) -> str:
    """Labels go in only where they are set, so that the receipts of format 1 still match."""
    labels = (options.build, options.rig, options.component, options.run)
    head = options.project.encode() + (msgspec.json.encode(labels) if any(labels) else b"")
    return hashlib.sha256(head + b"\n" + body).hexdigest()[:32]
