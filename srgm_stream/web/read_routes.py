"""The API routes that only read."""

import re
import tempfile
from contextlib import ExitStack
from typing import NoReturn

from flask import Blueprint, Response, abort, request, send_file

from srgm_stream.domain.assessment import plain
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.faults import FaultList
from srgm_stream.engine.views import ProjectView
from srgm_stream.outputs.badge import badge, unknown_badge
from srgm_stream.outputs.fault_list import fault_page
from srgm_stream.outputs.gate import Verdict, gate_markdown
from srgm_stream.outputs.redaction import redacted_changes, redacted_view
from srgm_stream.runtime.logs import masked
from srgm_stream.web.addresses import API, PARTS
from srgm_stream.web.backend import Backend
from srgm_stream.web.exchange import (
    chosen_branch,
    chosen_candidate,
    chosen_faults,
    json_response,
    project_name,
)
from srgm_stream.web.openapi import describe_api
from srgm_stream.web.recording import make_record, redacted_contents

_USUAL_FAULTS = 100


def read_routes(backend: Backend) -> Blueprint:
    routes = Blueprint("read", __name__)

    @routes.get("/api/v1/openapi.json")
    def description() -> Response:
        return json_response(describe_api(backend.url_prefix))

    @routes.get(API)
    def projects() -> Response:
        views = backend.status().projects
        listed = [
            {**redacted_view(view).assessment.brief(), "archived": view.archived}
            for _, view in sorted(views.items())
        ]
        return json_response({"projects": listed})

    @routes.route(f"{API}/<name:path>", methods=["GET", "POST"])
    def project(path: str) -> Response:
        # Read this first: a project that is missing later was missing after the start, too.
        started = backend.status().started
        name, part = _name_and_part(path, backend)
        # Rollout tools call a gate with POST. It changes nothing, and its body is not read.
        if request.method == "POST" and part != "gate":
            abort(405, valid_methods=["GET"] if part else ["GET", "DELETE"])
        asked = (name, chosen_candidate(), chosen_branch())
        if part == "record":
            return _record(backend, *asked) or refuse_unknown(name, started)
        if part == "verdicts":
            return _verdicts(backend, name, asked[2]) or refuse_unknown(name, started)
        as_markdown = part == "gate" and _wants_markdown()
        view = backend.view(*asked, full=part == "faults" or as_markdown)
        if view is None:
            if part == "badge.svg":
                return _image(unknown_badge(name), 404)
            refuse_unknown(name, started)
        return _answer(redacted_view(view), part, as_markdown)

    return routes


def refuse_unknown(name: str, started: bool) -> NoReturn:
    if not started:
        abort(503, "the daemon is still catching up", retry_after=1)
    abort(404, f"there is no project '{name}'")


def _name_and_part(path: str, backend: Backend) -> tuple[str, str]:
    """Tell the gate of the project "a" from the project "a/gate"."""
    head, _, part = path.rpartition("/")
    if not head or part not in PARTS:
        return project_name(path), ""
    as_sent = request.environ.get("REQUEST_URI", "").partition("?")[0]
    if as_sent.lower().endswith(f"%2f{part}"):
        return path, ""
    name = project_name(head)
    if backend.view(path) is not None and backend.view(name) is None:
        return path, ""
    return name, part


def _wants_markdown() -> bool:
    wanted = request.args.get("format", "json")
    if wanted not in ("json", "markdown"):
        abort(400, "format: must be json or markdown")
    return wanted == "markdown"


def _answer(view: ProjectView, part: str, as_markdown: bool) -> Response:
    assessment, faults = view.assessment, view.faults or FaultList()
    if part == "gate":
        status = 200 if assessment.release.ready else 412
        if as_markdown:
            summary = gate_markdown(Verdict.of(assessment.to_dict()), faults.faults)
            return Response(masked(summary) + "\n", status, mimetype="text/markdown")
        return json_response({"project": assessment.project, **plain(assessment.release)}, status)
    if part == "badge.svg":
        return _image(badge(view), 200)
    if part == "faults":
        return json_response(plain(fault_page(faults, chosen_faults(_USUAL_FAULTS))))
    return json_response(assessment.to_dict())


def _verdicts(backend: Backend, name: str, branch: str | None) -> Response | None:
    paging = chosen_faults(_USUAL_FAULTS)
    page = backend.verdicts(name, paging.offset, paging.limit or _USUAL_FAULTS, branch)
    if page is None:
        return None
    end, changes = paging.offset + len(page.changes), plain(redacted_changes(page.changes))
    more = end if end < page.total else None
    return json_response({"verdicts": changes, "total": page.total, "next_offset": more})


def _record(
    backend: Backend, name: str, candidate: str | None, branch: str | None
) -> Response | None:
    with backend.contents(name, candidate, branch) as contents, ExitStack() as stack:
        if contents is None:
            return None
        try:
            file = stack.enter_context(tempfile.TemporaryFile())
            manifest = make_record(redacted_contents(contents), file)
            file.seek(0)
        except InputError as error:
            abort(409, error.cause)
        except OSError as error:
            abort(503, f"the daemon can't use its temporary folder: {error.strerror}")
        stack.pop_all()  # The response closes the file.
    label = re.sub(r"[^\w.-]+", "-", f"{name[:80]}-{manifest.date[:10]}", flags=re.ASCII)
    return send_file(
        file, "application/zip", as_attachment=True, download_name=f"record-{label}.zip"
    )


def _image(svg: str, status: int) -> Response:
    return Response(svg, status, mimetype="image/svg+xml")
