"""What the gate says of each build of a real CI history, under several settings.

Run it with `python -m benchmarks.ci_history FILE`, where FILE is the public `ci/dune-debian.csv`.
"""

import csv
import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import srgm_stream
from srgm_stream.analysis.load import load_portfolio
from srgm_stream.config.schema import Config
from srgm_stream.domain.settings import Settings
from srgm_stream.formats import ReadOptions

EVERY_COMMIT = {"candidate_factor": "none", "count": "incidents"}
SETTINGS = {
    "failures, each build tested by itself, MTTF 2 runs": {"target_mttf": 2},
    **{f"incidents, MTTF {n} runs": {"target_mttf": n, **EVERY_COMMIT} for n in (1.5, 2, 3, 5)},
}


def write_reports(history, folder):
    """One JUnit report for each build of the table."""
    builds = defaultdict(list)
    with Path(history).open(newline="") as file:
        for row in csv.DictReader(file):
            builds[row["build"]].append(row)
    for build, rows in builds.items():
        cases = "".join(
            f'<testcase name="t{row["test"]}" time="{row["seconds"]}">'
            f"{'<failure/>' if row['failed'] != '0' else ''}</testcase>"
            for row in rows
        )
        (Path(folder) / f"{int(build):04}.xml").write_text(
            f'<testsuite name="dune" timestamp="{rows[0]["started"]}"><properties>'
            f'<property name="build" value="{build}"/></properties>{cases}</testsuite>'
        )


def show(folder, names):
    for name in names:
        found = srgm_stream.backtest_verdicts(folder, unit="report", **SETTINGS[name])["default"]
        gate, *others = found["rules"]
        print(f"{name}: {gate}; blocked by {found['blocked_by']}")
    return others


def gone_tests(folder):
    """Each fault that was ever said to be no longer run, and whether its test ran again."""
    portfolio = load_portfolio(
        [(folder, ReadOptions())], Config(defaults=Settings(models=("none",)))
    )
    project, reports = portfolio.configured("default"), sorted(Path(folder).glob("*.xml"))
    found = {}
    for index, report in enumerate(reports):
        for fault in project.faults(str(int(report.stem))).faults:
            if fault.state == "open" and fault.still_run is False and fault.name not in found:
                mark = f'name="{fault.name.partition("::")[2]}"'
                found[fault.name] = any(mark in later.read_text() for later in reports[index + 1 :])
    return found


def main():
    with tempfile.TemporaryDirectory() as folder:
        write_reports(sys.argv[1], folder)
        print("With no triage at all:")
        show(folder, ["incidents, MTTF 2 runs"])
        gone = gone_tests(folder)
        print(
            f"Of {len(gone)} open faults said to be no longer run, {sum(gone.values())} ran again."
        )
        decision = {"event": "waive", "reason": "The test is seldom run", "by": "benchmark"}
        rows = [json.dumps({"fingerprint": name, **decision}) for name in gone]
        (Path(folder) / "triage.jsonl").write_text("\n".join(rows) + "\n")
        print("With the faults of those tests waived:")
        print(*show(folder, SETTINGS), sep="\n")


if __name__ == "__main__":
    main()
