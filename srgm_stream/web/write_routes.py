"""The API routes behind the write guard."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any

import msgspec
from flask import Blueprint, Response, abort, request
from msgspec.structs import replace

from srgm_stream.config.values import convert, unknown
from srgm_stream.domain.assessment import plain
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.triage import OutdatedReview, Triage, TriageResult, UnknownFault
from srgm_stream.engine.views import Receipt
from srgm_stream.formats import ReadOptions, branch_name
from srgm_stream.outputs.redaction import without_folders
from srgm_stream.store.log import StorageError
from srgm_stream.web import first_look
from srgm_stream.web.addresses import API
from srgm_stream.web.backend import Backend
from srgm_stream.web.exchange import FILE_OPTIONS, LABELS, json_response, project_name
from srgm_stream.web.guard import check_write
from srgm_stream.web.read_routes import refuse_unknown

MOST_FILES = 5_000
_ERRORS_LISTED = 100
_KEY = re.compile(r"[ -~]{1,255}")


def write_routes(backend: Backend, loopback: bool) -> Blueprint:
    routes = Blueprint("write", __name__)
    first_look.add_route(routes)

    @routes.before_request
    def guard_writes() -> None:
        check_write(request, backend.token, loopback)
        request.max_form_parts = MOST_FILES + 100
        if request.content_encoding not in (None, "identity"):
            abort(415, "send the body uncompressed")

    @routes.errorhandler(StorageError)
    def report_storage(error: StorageError) -> Response:
        response = json_response({"error": without_folders(f"nothing was stored: {error}")}, 503)
        response.headers["Retry-After"] = "5"
        return response

    @routes.errorhandler(OSError)
    def report_disk(error: OSError) -> Response:
        return report_storage(StorageError(f"the temporary folder can't be used: {error.strerror}"))

    @routes.post("/api/v1/events")
    def events() -> Response:
        key = _checked_key(request.headers.get("Idempotency-Key"))
        upload, file = (_checked_key(request.args.get(name)) or "" for name in ("upload", "file"))
        options, more = _read_options(LABELS), request.args.get("more") == "1"
        try:
            receipt = backend.take(request.get_data(), options, key, upload, more, file)
        except InputError as error:
            abort(422, error.cause)
        return _answer(receipt)

    @routes.post("/api/v1/triage")
    def triage() -> Response:
        try:
            wanted = msgspec.json.decode(request.get_data(), type=Triage)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            abort(400, f"the body is no act of triage: {error}")
        key = _checked_key(request.headers.get("Idempotency-Key"))
        return json_response(plain(_decide(wanted, key, backend)))

    @routes.post("/api/v1/files")
    def files() -> Response:
        # A mistyped label would file results under the wrong build or branch.
        for name in {*request.args, *request.form} - {*FILE_OPTIONS, "batch"}:
            abort(400, unknown("parameter", name, (*FILE_OPTIONS, "batch")))
        if request.form or request.files.keys() - {"file"}:
            abort(400, "the form takes only files in the field 'file'; labels go in the query")
        options = _read_options(FILE_OPTIONS)
        posted = [(file.filename or "", file.read()) for file in request.files.getlist("file")]
        if len(posted) > MOST_FILES or (not posted and options.exit_status is None):
            abort(400, f"send 1 to {MOST_FILES:,} files, each in a form field named 'file'")
        batch, sender = request.args.get("batch", ""), request.remote_addr or ""
        try:
            return _answer(backend.take_files(posted, options, batch, sender), with_files=True)
        except InputError as error:
            abort(400, str(error))

    @routes.delete(f"{API}/<name:path>")
    def delete(path: str) -> Response:
        name, started = project_name(path), backend.status().started
        if not backend.delete(name):
            refuse_unknown(name, started)
        return json_response({"deleted": name})

    return routes


def _decide(wanted: Triage, key: str | None, backend: Backend) -> TriageResult:
    started = backend.status().started
    if key is not None:
        key = f"triage:{hashlib.sha256(msgspec.json.encode([key, wanted])).hexdigest()}"
    if wanted.branch is not None:
        wanted = replace(wanted, branch=branch_name(wanted.branch) or wanted.branch)
    try:
        result = backend.decide(wanted, key)
    except InputError as error:
        statuses: dict[type, int] = {UnknownFault: 404, OutdatedReview: 409}
        abort(statuses.get(type(error), 400), error.cause)
    return result or refuse_unknown(wanted.project, started)


def _checked_key(text: str | None) -> str | None:
    if text and not _KEY.fullmatch(text):
        abort(400, "an Idempotency-Key, `upload` or `file` is at most 255 ASCII characters")
    return text


def _read_options(keys: Sequence[str]) -> ReadOptions:
    values = {}
    for key in keys:
        try:
            if text := request.args.get(key):
                values[key] = convert(ReadOptions, key, text)
        except InputError as error:
            abort(400, f"{key}: {error.cause}")
    return ReadOptions(**values)


def _answer(receipt: Receipt, with_files: bool = False) -> Response:
    listed = receipt.rejects[:_ERRORS_LISTED]
    answer: dict[str, Any] = {
        "accepted": receipt.accepted,
        "duplicate": receipt.duplicate,
        "rejected": len(receipt.rejects),
        "errors": [{"line": reject.line, "cause": reject.cause} for reject in listed],
    }
    if with_files:
        answer["errors"] = [{"file": r.file, "line": r.line, "cause": r.cause} for r in listed]
        answer["notes"] = receipt.notes
    # Once any line counts, an error status would invite a retry that doubles it.
    all_bad = receipt.rejects and not receipt.accepted and not receipt.duplicate
    return json_response(answer, 400 if all_bad else 200)
