"""What the commands and the Python API ask of a daemon."""

import uuid
from dataclasses import replace
from typing import IO, Any

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.faults import Decision, Fault, FaultGroup, FaultList, Sighting
from srgm_stream.domain.triage import Triage, TriageResult
from srgm_stream.web.addresses import API, address
from srgm_stream.web.client import Client

_FAULTS_A_REQUEST = 5_000


class _Page(msgspec.Struct):
    faults: tuple[Fault, ...]
    decisions: tuple[Decision, ...]
    recent_failures: int
    components: tuple[tuple[str, float], ...]
    next_offset: int | None
    groups: tuple[FaultGroup, ...] = ()
    unnamed: tuple[Sighting, ...] = ()


def fetch_assessment(
    client: Client, project: str, candidate: str | None = None, branch: str | None = None
) -> dict[str, Any]:
    """The object that `analyze --json` prints, as the daemon has it now."""
    path = address(API, project, candidate=candidate, branch=branch)
    answer = client.request(path, ("release", dict))
    if branch is not None and "branch" not in answer:
        raise InputError("the daemon is too old to know of branches", client.url)
    judged = (answer["release"].get("candidate") or {}).get("build")
    # An older daemon ignores the query, and would vouch for a build that it knows nothing of.
    if candidate is not None and answer["release"].get("ready") and judged != candidate.strip():
        raise InputError(f"the daemon's answer is not about the build '{candidate}'", client.url)
    return answer


def fetch_faults(
    client: Client, project: str, candidate: str | None = None, branch: str | None = None
) -> FaultList:
    """All of a project's faults, and its audit trail."""
    found, offset = FaultList(), 0
    while True:
        paging = {"offset": offset, "limit": _FAULTS_A_REQUEST}
        path = address(API, project, "faults", candidate=candidate, branch=branch, **paging)
        page = msgspec.convert(client.request(path, ("faults", list)), _Page)
        # A fault may move from one page to the next while they are read.
        faults = {fault.id or fault.name: fault for fault in (*found.faults, *page.faults)}
        decisions = (*reversed(page.decisions), *found.decisions)
        found = FaultList(tuple(faults.values()), decisions, page.recent_failures)
        if page.next_offset is None:
            return replace(
                found, components=page.components, groups=page.groups, unnamed=page.unnamed
            )
        offset = page.next_offset


def send_triage(client: Client, decision: Triage) -> TriageResult:
    headers = {"Content-Type": "application/json", "Idempotency-Key": uuid.uuid4().hex}
    try:
        body = msgspec.json.encode(decision)
    except UnicodeEncodeError as error:
        raise InputError(f"{error.object!r} is not valid UTF-8 text") from None
    return msgspec.convert(
        client.request("/api/v1/triage", ("recorded", bool), body, headers), TriageResult
    )


def fetch_record(
    client: Client, project: str, out: IO[bytes], candidate: str | None, branch: str | None
) -> None:
    client.download(address(API, project, "record", candidate=candidate, branch=branch), out)
