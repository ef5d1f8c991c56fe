"""The OpenAPI description of the routes. The answers' schemas come from the result classes."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import msgspec

from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.estimates import Estimate, Fit
from srgm_stream.domain.faults import FaultState
from srgm_stream.domain.release import Blocker, Release, VerdictChange
from srgm_stream.domain.triage import Triage, TriageResult
from srgm_stream.outputs.fault_list import FaultPage
from srgm_stream.web.addresses import API
from srgm_stream.web.client import TOKEN_HEADER
from srgm_stream.web.exchange import FILE_OPTIONS, LABELS, MOST_FAULTS
from srgm_stream.web.first_look_form import SETTINGS
from srgm_stream.web.first_look_preview import Preview

Json = dict[str, Any]

_SCALARS = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}
_TEXT, _COUNT, _FLAG = ({"type": _SCALARS[kind]} for kind in (str, int, bool))
_ERRORS = {
    400: "The request is not valid.",
    401: "The token is missing or wrong.",
    403: "The write guard refuses the request.",
    404: "There is no such project or fault.",
    409: "The fault has changed since it was shown, or there is no verdict to record.",
    415: "The body is compressed.",
    422: "The Idempotency-Key was used before, for other content.",
    429: "Another first look is under way.",
    503: "The daemon is catching up or can't store. Try again.",
}
_WRITE_ERRORS = (400, 401, 403, 415)


def describe_api(prefix: str) -> Json:
    schemas = _Schemas()
    paths = {**_reads(schemas), **_writes(schemas), **_probes()}
    paths[f"{API}/{{name}}"]["delete"] = _operation(
        "deleteProject",
        "Delete a project and its events for good.",
        {200: _json("It is deleted.", _object(deleted=_TEXT))},
        (*_WRITE_ERRORS, 404, 503),
    )
    return {
        "openapi": "3.1.0",
        "info": {"title": "srgm-stream", "version": version("srgm-stream")},
        "servers": [{"url": prefix or "/"}],
        # A token is needed only where the daemon has one.
        "security": [{"bearer": []}, {"header": []}, {}],
        "paths": paths,
        "components": {
            "schemas": schemas.named,
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer"},
                "header": {"type": "apiKey", "in": "header", "name": TOKEN_HEADER},
            },
        },
    }


class _Schemas:
    """JSON Schemas of types, as `plain` writes their values."""

    def __init__(self) -> None:
        self.named: Json = {"Error": _object(error=_TEXT)}

    def of(self, kind: Any) -> Json:
        origin, arguments = get_origin(kind), get_args(kind)
        if kind in _SCALARS:
            return {"type": _SCALARS[kind]}
        if origin is Literal:
            return {"type": "string", "enum": list(arguments)}
        if origin in (Union, UnionType):
            return {"anyOf": [self.of(each) for each in arguments]}
        if origin is Mapping:
            return {"type": "object", "additionalProperties": self.of(arguments[1])}
        if origin is list or (origin is tuple and arguments[-1] is Ellipsis):
            return _array(self.of(arguments[0]))
        if origin is tuple:
            return {"type": "array", "prefixItems": [self.of(each) for each in arguments]}
        if kind.__name__ not in self.named:
            self.named[kind.__name__] = self._of_class(kind)
        return {"$ref": f"#/components/schemas/{kind.__name__}"}

    def properties(self, kind: type, *without: str) -> Json:
        assert is_dataclass(kind), kind
        hints = get_type_hints(kind)
        return {f.name: self.of(hints[f.name]) for f in fields(kind) if f.name not in without}

    def _of_class(self, kind: type) -> Json:
        schema = _object(**self.properties(kind, "curve", "details"))
        schema["description"] = (kind.__doc__ or "").partition("\n")[0]
        if kind in (Estimate, Blocker):  # These leave out their empty fields.
            schema["required"] = ["value"] if kind is Estimate else ["code", "message"]
        if kind is Fit:  # A model adds figures of its own.
            schema["additionalProperties"] = True
        return schema


def _reads(schemas: _Schemas) -> Json:
    project = [
        {"name": "name", "in": "path", "required": True, "schema": _TEXT},
        _query("project", "The project, where the name in the path is '-'."),
    ]
    candidate = _query("candidate", "The build to judge, in place of the project's candidate.")
    branch = _query("branch", "The branch whose latest build to judge, in place of the main one.")
    errors = (400, 401, 404, 503)
    brief = _object(**schemas.properties(Assessment, "models", "builds"), archived=_FLAG)
    verdict = _object(project=_TEXT, **schemas.properties(Release))
    gate = {200: _json("Ready.", verdict), 412: _json("Not ready, or no target.", verdict)}
    for answer in gate.values():
        answer["content"]["text/markdown"] = {"schema": _TEXT}
    form = _query(
        "format", "markdown gives the summary for a CI job.", {"enum": ["json", "markdown"]}
    )
    changes = _object(verdicts=_array(schemas.of(VerdictChange)), total=_COUNT)
    changes["properties"]["next_offset"] = schemas.of(int | None)
    verdicts = {200: _json("One page, the latest first.", changes)}
    record = {
        200: _content("The record.", "application/zip"),
        409: _json(_ERRORS[409], schemas.named["Error"]),
    }
    paging = [
        _query("group", "Only the faults of the group with this id."),
        _query("state", "Only the faults in this state.", schemas.of(FaultState)),
        _query("search", "Only the faults with this text in their name, labels or message."),
        _query("offset", "How many to skip.", {**_COUNT, "minimum": 0}),
        _query("limit", "How many to give.", {**_COUNT, "minimum": 1, "maximum": MOST_FAULTS}),
    ]

    def of_project(part: str, name: str, summary: str, answers: Any, *more: Json) -> Json:
        get = _operation(name, summary, answers, errors, [candidate, branch, *more])
        return {f"{API}/{{name}}{part}": {"parameters": project, "get": get}}

    listing = {200: _json("The projects, by name.", _object(projects=_array(brief)))}
    assessment = {200: _json("The assessment.", schemas.of(Assessment))}
    faults = {200: _json("One page.", schemas.of(FaultPage))}
    badges = {
        200: _content("The badge.", "image/svg+xml"),
        404: _content("Unknown.", "image/svg+xml"),
    }
    itself = {200: _json("This description.", {"type": "object"})}
    paths = {
        API: {"get": _operation("listProjects", "Every project in brief.", listing, (401,))},
        **of_project("", "getProject", "One project's assessment.", assessment),
        **of_project("/faults", "listFaults", "Faults and the audit trail.", faults, *paging),
        **of_project("/gate", "getGate", "The verdict as a status code.", gate, form),
        **of_project(
            "/verdicts", "listVerdicts", "Each change of the verdict.", verdicts, *paging[-2:]
        ),
        **of_project("/record", "getRecord", "The verdict with all that it rests on.", record),
        **of_project("/badge.svg", "getBadge", "The verdict as an image.", badges),
        "/api/v1/openapi.json": {"get": _operation("describe", "The routes.", itself, (401,))},
    }
    gate_path = paths[f"{API}/{{name}}/gate"]
    gate_path["post"] = {**gate_path["get"], "operationId": "postGate"}
    return paths


def _writes(schemas: _Schemas) -> Json:
    key = {"name": "Idempotency-Key", "in": "header", "schema": _TEXT}
    refusal = _object(line=schemas.of(int | None), cause=_TEXT)
    receipt = _object(accepted=_COUNT, duplicate=_COUNT, rejected=_COUNT, errors=_array(refusal))
    events = _operation(
        "sendEvents",
        "Store events.",
        {
            200: _json("The good lines are stored.", receipt),
            400: _json("No line was good.", {"anyOf": [receipt, schemas.named["Error"]]}),
        },
        (*_WRITE_ERRORS, 422, 503),
        [
            key,
            *(_query(label, f"The {label} of the events that name none.") for label in LABELS),
            _query("upload", "The name of an upload in several parts."),
            _query("more", "1 if that upload has more parts to come."),
            _query("file", "Set by `send`, so that a file's corrections replace its earlier rows."),
        ],
        {"application/x-ndjson": _TEXT, "application/json": _array({"type": "object"})},
    )
    triage = _operation(
        "triage",
        "Record a decision on a fault.",
        {200: _json("`recorded` is false if nothing was left to do.", schemas.of(TriageResult))},
        (*_WRITE_ERRORS, 404, 409, 503),
        [key],
        {"application/json": msgspec.json.schema(Triage)["$defs"]["Triage"]},
    )
    result = _object(
        projects=_array(schemas.of(Assessment)),
        report=_TEXT,
        notes=_array(_TEXT),
        warnings=_COUNT,
        files=_array(_TEXT),
        previews=_array(schemas.of(Preview)),
    )
    form = _object(file=_array({**_TEXT, "format": "binary"}), **dict.fromkeys(SETTINGS, _TEXT))
    look = _operation(
        "firstLook",
        "Assess files without storing them.",
        {200: _json("The assessments, and the report as HTML.", result)},
        (*_WRITE_ERRORS, 429, 503),
        body={"multipart/form-data": {**form, "required": ["file"]}},
    )
    in_file = _object(file=_TEXT, **refusal["properties"])
    of_files = _object(**{**receipt["properties"], "errors": _array(in_file)}, notes=_array(_TEXT))
    files = _operation(
        "sendFiles",
        "Store files of any format, as `send` does.",
        {
            200: _json("The good rows are stored.", of_files),
            400: _json("Nothing was stored.", {"anyOf": [of_files, schemas.named["Error"]]}),
        },
        (*_WRITE_ERRORS, 503),
        [
            _query(key, f"As the option of `send`: --{key.replace('_', '-')}.")
            for key in (*FILE_OPTIONS, "batch")
        ],
        {"multipart/form-data": {**_object(file=form["properties"]["file"]), "required": []}},
    )
    operations = {"events": events, "files": files, "triage": triage, "first-look": look}
    return {f"/api/v1/{name}": {"post": operation} for name, operation in operations.items()}


def _probes() -> Json:
    fine = {200: _content("Fine.", "text/plain")}
    waiting = {503: _content("It is catching up, or can't store.", "text/plain")}
    healthy = _operation("healthy", "Whether the process serves.", fine, ())
    ready = _operation("ready", "Whether the daemon is up to date.", {**fine, **waiting}, ())
    return {
        "/metrics": {"get": _operation("metrics", "Prometheus metrics.", fine, (401,))},
        "/-/healthy": {"get": {**healthy, "security": []}},
        "/-/ready": {"get": {**ready, "security": []}},
    }


def _operation(
    name: str,
    summary: str,
    answers: Mapping[int, Json],
    errors: tuple[int, ...],
    parameters: list[Json] | None = None,
    body: Json | None = None,
) -> Json:
    error = {"$ref": "#/components/schemas/Error"}
    responses = {**{code: _json(_ERRORS[code], error) for code in errors}, **answers}
    operation = {
        "operationId": name,
        "summary": summary,
        "parameters": parameters or [],
        "responses": {str(code): responses[code] for code in sorted(responses)},
    }
    if body is not None:
        content = {media: {"schema": schema} for media, schema in body.items()}
        return {**operation, "requestBody": {"required": True, "content": content}}
    return operation


def _query(name: str, description: str, schema: Json = _TEXT) -> Json:
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _content(description: str, media: str, schema: Json = _TEXT) -> Json:
    return {"description": description, "content": {media: {"schema": schema}}}


def _json(description: str, schema: Json) -> Json:
    return _content(description, "application/json", schema)


def _object(**properties: Json) -> Json:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _array(items: Json) -> Json:
    return {"type": "array", "items": items}
