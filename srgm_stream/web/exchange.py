"""What the routes share: reading a request's query, and answering in JSON."""

import json
from typing import Any, get_args

from flask import Response, abort, request

from srgm_stream.config.values import field_types
from srgm_stream.domain.faults import FaultState
from srgm_stream.formats import ReadOptions, branch_name
from srgm_stream.formats.limits import MAX_TEXT_LENGTH
from srgm_stream.outputs.fault_list import FaultFilter
from srgm_stream.web.addresses import NAME_IN_QUERY

# What a query may say of its events.
LABELS = ("project", "build", "rig", "component", "run", "branch", "link")
FILE_OPTIONS = tuple(key for key in field_types(ReadOptions) if key != "effort_columns")
MOST_FAULTS = 10_000  # in one answer


def json_response(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value, allow_nan=False) + "\n", status, mimetype="application/json")


def project_name(in_path: str) -> str:
    return request.args.get("project", in_path) if in_path == NAME_IN_QUERY else in_path


def chosen_candidate() -> str | None:
    """The build that the query asks about.

    A pipeline whose variable is empty, or that says `build`, must not get another build's verdict.
    """
    candidate = request.args.get("candidate")
    if "build" in request.args:
        abort(400, "name the build with ?candidate=BUILD")
    if candidate is not None and not 0 < len(candidate.strip()) <= MAX_TEXT_LENGTH:
        abort(400, f"candidate: must name a build in 1 to {MAX_TEXT_LENGTH:,} characters")
    return candidate and candidate.strip()


def chosen_branch() -> str | None:
    """The branch that the query asks about. An empty one must not get the main branch's verdict."""
    branch = request.args.get("branch")
    if branch is None:
        return None
    if len(branch) > MAX_TEXT_LENGTH or not (name := branch_name(branch)):
        abort(400, f"branch: must name a branch in 1 to {MAX_TEXT_LENGTH:,} characters")
    return name


def chosen_faults(usual_limit: int) -> FaultFilter:
    state = request.args.get("state", "").strip().lower() or None
    if state not in (None, *get_args(FaultState)):
        abort(400, f"state: must be one of {', '.join(get_args(FaultState))}")
    return FaultFilter(
        state=state,
        search=request.args.get("search", "").strip(),
        offset=whole_number("offset", 0, 0, 1_000_000_000),
        limit=whole_number("limit", usual_limit, 1, MOST_FAULTS),
        group=request.args.get("group") or None,
    )


def whole_number(key: str, default: int, least: int, most: int) -> int:
    text = request.args.get(key, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 12 and least <= int(text) <= most):
        abort(400, f"{key}: must be a whole number from {least} to {most:,}")
    return int(text)
