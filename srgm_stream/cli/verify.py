"""srgm-stream verify"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from srgm_stream.domain.amounts import counted, number
from srgm_stream.runtime.logs import one_line


@click.command("verify")
@click.argument("record", type=Path, metavar="RECORD.zip")
@click.option("--json", "as_json", is_flag=True, help="One line of JSON.")
def command(record: Path, as_json: bool) -> None:
    """Work a release record's verdict out again, from the record alone.

    Exit 0 if it matches, 1 if not, 2 on an error. Compare the digest that it prints with the one
    on the signed report, since whoever can edit a record can also give it a new digest.

    \b
    Examples:
      srgm-stream verify release-1.4.zip
    """
    from srgm_stream.analysis.records import verify_record

    result = verify_record(record)
    lines = [json.dumps(result)] if as_json else map(one_line, _summary(result))
    click.echo("\n".join(lines))
    click.get_current_context().exit(0 if result["matches"] else 1)


def _summary(result: Mapping[str, Any]) -> Iterator[str]:
    verdict = "The record matches" if result["matches"] else "THE RECORD DOES NOT MATCH"
    yield f"{result['project']}: {verdict}."
    if result["edited"]:
        yield f"  Edited since it was made: {', '.join(result['edited'][:20])}."
    yield f"  Recorded on {result['date']} by {result['version']}: {_said(result['recorded'])}"
    if result["recomputed"] != result["recorded"]:
        yield f"  Worked out now: {_said(result['recomputed'])}"
    yield f"  Digest: {result['digest']}"


def _said(gist: Mapping[str, Any] | None) -> str:
    if gist is None:
        return "no verdict can be read."
    verdict = "READY" if gist["ready"] else f"NOT READY ({', '.join(gist['blockers'])})"
    build = f" for build {gist['build']}" if gist["build"] else ""
    seen = f"{counted(gist['failures'], 'failure')} in a test time of {number(gist['exposure'], 6)}"
    return f"{verdict}{build}, with {seen}."
