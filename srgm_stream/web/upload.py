"""Pushes files to a daemon."""

import logging
import uuid
from typing import TypedDict

from srgm_stream.config.schema import Config
from srgm_stream.domain.errors import InputError
from srgm_stream.sources.files.one_pass import Inputs, no_events
from srgm_stream.sources.files.uploads import requests_for
from srgm_stream.web.client import Client

log = logging.getLogger(__name__)

_REQUEST_BYTES = 4 << 20


class Uploaded(TypedDict):
    accepted: int
    duplicate: int
    rejected: int
    errors: list[InputError]  # Each names the file and line of a row that the daemon set aside.


def upload(client: Client, inputs: Inputs, config: Config, batch: str = "") -> Uploaded:
    """Send the files. If one of them can't be read, raises InputError and sends nothing."""
    requests = list(requests_for(inputs, config.zone_of, batch, _REQUEST_BYTES))
    if not requests:
        raise no_events(inputs)
    name, result = uuid.uuid4().hex, Uploaded(accepted=0, duplicate=0, rejected=0, errors=[])
    for number, request in enumerate(requests, start=1):
        query = f"upload={name}&more={int(number < len(requests))}"
        answer = client.request(
            f"/api/v1/events?{query}" + (f"&file={request.file}" if request.file else ""),
            ("accepted", int),
            b"".join(request.rows),
            {"Content-Type": "application/x-ndjson", "Idempotency-Key": f"{name}-{number}"},
        )
        for key in ("accepted", "duplicate", "rejected"):
            result[key] += answer[key]
        result["errors"] += [
            InputError(error["cause"], *request.origins[(error["line"] or 1) - 1])
            for error in answer["errors"]
        ]
    if any(request.adds_exposure for request in requests) and not (batch or result["accepted"]):
        log.warning("If this is a new run with the same result as before, name it with --batch")
    return result
