"""The public client of a running daemon."""

import os
from pathlib import Path
from typing import Any

import msgspec

from srgm_stream.api.arguments import FilePath, inputs_and_config
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.faults import Fault
from srgm_stream.domain.triage import Action, Triage
from srgm_stream.runtime.files import whole_file
from srgm_stream.web import client
from srgm_stream.web.addresses import API, address
from srgm_stream.web.remote import fetch_assessment, fetch_faults, fetch_record, send_triage
from srgm_stream.web.upload import upload


class Client:
    """Does what `send`, `gate`, `faults`, `triage` and `record` do. Errors are InputError.

    `login` is the USER:PASSWORD that a proxy asks for, and `ca_file` a private CA's certificate.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        login: str | None = None,
        ca_file: FilePath | None = None,
    ) -> None:
        trusted = None if ca_file is None else os.fspath(ca_file)
        self._client = client.Client(url, token, login, trusted)

    def send(self, *paths: FilePath, batch: str = "", **options: Any) -> dict[str, int]:
        """Push files, and count the events that were `accepted` and those that were `duplicate`.

        If the daemon sets a row aside, the others are stored, and the error names that row.
        """
        inputs, config = inputs_and_config(paths, options)
        if not inputs:
            raise InputError("name at least one file")
        outcome = upload(self._client, inputs, config, batch)
        for error in outcome["errors"]:
            raise error
        return {"accepted": outcome["accepted"], "duplicate": outcome["duplicate"]}

    def assessment(
        self, project: str, *, candidate: str | None = None, branch: str | None = None
    ) -> dict[str, Any]:
        """The project's assessment, as the JSON object that `Assessment.to_dict` gives."""
        return fetch_assessment(self._client, project, candidate, branch)

    def faults(
        self, project: str, *, candidate: str | None = None, branch: str | None = None
    ) -> tuple[Fault, ...]:
        """The project's known faults, the open ones first."""
        return fetch_faults(self._client, project, candidate, branch).faults

    def verdicts(
        self, project: str, *, branch: str | None = None, offset: int = 0, limit: int = 100
    ) -> list[dict[str, Any]]:
        """Each change of the verdict, the latest first."""
        path = address(API, project, "verdicts", branch=branch, offset=offset, limit=limit)
        return self._client.request(path, ("verdicts", list))["verdicts"]

    def record(
        self,
        project: str,
        output: FilePath,
        *,
        candidate: str | None = None,
        branch: str | None = None,
    ) -> None:
        """Write a release record of the project's present verdict to a zip file."""
        with whole_file(Path(output)) as out:
            fetch_record(self._client, project, out, candidate, branch)

    def triage(
        self, project: str, action: Action, fault: str | None = None, *, reason: str, **options: Any
    ) -> bool:
        """Record a decision. False if the fault already was as the decision would leave it.

        The options are those of the command: `by`, `severity`, `component`, `link`, `until`,
        `match`, `message`, `run`, `gone`, `candidate`, `branch`, `confirm` and `dry_run`.
        """
        return send_triage(self._client, _triage(project, action, fault, reason, options)).recorded

    def choose(
        self, project: str, action: Action, fault: str | None = None, **options: Any
    ) -> tuple[str, ...]:
        """The names of all that `triage` would decide on. Nothing is stored."""
        wanted = _triage(project, action, fault, "dry run", {**options, "dry_run": True})
        return send_triage(self._client, wanted).subjects


def _triage(
    project: str, action: str, fault: str | None, reason: str, options: dict[str, Any]
) -> Triage:
    fields = {"project": project, "action": action, "fault": fault, "reason": reason, **options}
    try:
        return msgspec.convert(fields, Triage)
    except msgspec.ValidationError as error:
        raise InputError(f"this is no act of triage: {error}") from None
