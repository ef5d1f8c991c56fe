"""srgm-stream triage"""

import getpass
from typing import Any, get_args

import click

from srgm_stream.cli.client import connect, connection_options
from srgm_stream.domain.amounts import counted
from srgm_stream.domain.text import listed
from srgm_stream.domain.triage import Action, Triage, TriageResult
from srgm_stream.runtime.logs import one_line


@click.command("triage")
@click.argument("action", type=click.Choice(get_args(Action)), metavar="ACTION")
@click.argument("fault", required=False)
@click.option("--url", required=True, metavar="URL", help="The daemon's address.")
@click.option("--project", required=True, metavar="NAME", help="The project.")
@click.option("--reason", metavar="TEXT", help="Why. It goes into the audit trail.")
@click.option("--by", metavar="NAME", help="Who decided. [default: your user name]")
@click.option("--severity", metavar="TEXT", help="For amend: the fault's new severity.")
@click.option("--component", metavar="TEXT", help="For amend: the fault's new component.")
@click.option("--confirm", is_flag=True, help="For amend: the severity is meant, though it is new.")
@click.option("--link", metavar="URL", help="The ticket or the log that the decision rests on.")
@click.option(
    "--until", metavar="DATE", help="Ends a dismissal or a waiver. 'now': cover no later failure."
)
@click.option("--match", metavar="GLOB", help="Choose the faults whose names fit.")
@click.option("--message", metavar="GLOB", help="Choose the failures whose messages fit.")
@click.option("--run", metavar="NAME", help="Choose what this run reported.")
@click.option("--gone", is_flag=True, help="Choose the faults whose tests no longer run.")
@click.option("--dry-run", is_flag=True, help="List what is chosen, and record nothing.")
@click.option("--candidate", metavar="BUILD", help="Decide on the faults as this build has them.")
@click.option("--branch", metavar="NAME", help="Decide on the faults as this branch has them.")
@connection_options
def command(url: str, by: str | None, **values: Any) -> None:
    """Record a decision on a fault, or on many at once.

    FAULT is a fault's name or id as `faults` lists it, or the id of a group, a failure, a report,
    a doubt or an earlier decision. A tracker's issue may be given as #234.

    \b
    ACTION is one of:
      fix          It is fixed. Its failures still count.
      reopen       Undoes a fix.
      dismiss      Its failures don't count, but their test time does.
      waive        It no longer counts as open, but its failures still count.
      amend        Sets its --severity or --component.
      restore      Undoes a dismiss, a waive or a retract, or the decision with this id.
      acknowledge  The rejected input so far hides no failure. With an id in place of
                   FAULT: the input that this doubt is about is right.
      retract      The row, the report or the --run is wrong, and is taken out with its test time.

    A dismissal or a waiver also covers later failures in the same place with the same kind of
    message, unless you give --until.

    \b
    Examples:
      srgm-stream triage --url http://127.0.0.1:10090 --project api \\
          waive ApiTest::test_export --reason "Export is switched off in 1.4"
      srgm-stream triage --url http://127.0.0.1:10090 --project api \\
          dismiss --message "*connection refused*" --until now --reason "The database was down"
    """
    from srgm_stream.outputs.gate import Verdict
    from srgm_stream.web.remote import fetch_assessment, send_triage

    if values["reason"] is None and not values["dry_run"]:
        raise click.UsageError("Missing option '--reason'.")
    client = connect(url, values)
    reason = "dry run" if values["reason"] is None else values["reason"]
    decision = Triage(**{**values, "by": by or _user_name(), "reason": reason})
    result = send_triage(client, decision)
    click.echo("\n".join(map(one_line, _outcome(decision, result))))
    if decision.dry_run:
        return
    asked = (decision.project, decision.candidate, decision.branch)
    verdict = Verdict.of(fetch_assessment(client, *asked))
    if verdict.has_target:
        codes = ", ".join(dict.fromkeys(blocker.code for blocker in verdict.release.blockers))
        state = "READY" if verdict.release.ready else f"NOT READY ({codes})"
        click.echo(one_line(" ".join((f"{verdict.project}: {state}.", *verdict.release.notes))))


def _outcome(decision: Triage, result: TriageResult) -> list[str]:
    action, names = decision.action, result.subjects
    if decision.dry_run:
        return [
            f"Would {action} {result.count:,}, and has recorded nothing:",
            *(f"  {n}" for n in names),
        ]
    if not result.recorded:
        what = decision.fault or ("the rejected input" if action == "acknowledge" else None)
        return [
            f"Already so, and not recorded again: {action} {what}"
            if what
            else f"Nothing to {action}."
        ]
    what = listed(names) or decision.fault or "the rejected input"
    if names == ("the rejected input",):
        what = f"{counted(result.count, 'piece')} of rejected input"
    return [f"Recorded: {action} {what}" + (f" ({result.id})" if result.id else "")]


def _user_name() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user often has no name.
        return None
