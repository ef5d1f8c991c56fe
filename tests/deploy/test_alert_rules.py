"""The shipped Prometheus and Alertmanager files, checked by those programs' own tools."""

import subprocess

import pytest

from tests.monitoring import DEPLOY, shipped
from tests.support import ROOT, program

ALERTS = {
    rule["alert"]: rule
    for group in shipped("prometheus/alerts.yml")["groups"]
    for rule in group["rules"]
    if "alert" in rule
}
ABOUT_THE_RELEASE = {
    *("SrgmReleaseReady", "SrgmReadinessWithdrawn", "SrgmReliabilityRegressing"),
    *("SrgmRequirementNoLongerMet", "SrgmCandidateUntested", "SrgmVerdictStale"),
    *("SrgmSuspectInput", "SrgmRejectedInputHoldsRelease"),
    *("SrgmBranchReady", "SrgmBranchNoLongerReady"),
}


def output_of(tool, *arguments):
    result = subprocess.run([program(tool), *arguments], capture_output=True, text=True, cwd=DEPLOY)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_prometheus_config_is_valid_and_loads_the_rules():
    output = output_of("promtool", "check", "config", "--lint-fatal", "prometheus/prometheus.yml")
    assert "alerts.yml" in output


def test_the_rules_pass_their_cases():
    assert "SUCCESS" in output_of("promtool", "test", "rules", "prometheus/alerts_test.yml")


def test_every_alert_has_a_case_that_fires_it_and_one_that_does_not():
    checks = {
        (check["alertname"], "exp_alerts" in check)
        for case in shipped("prometheus/alerts_test.yml")["tests"]
        for check in case["alert_rule_test"]
    }
    assert checks == {(name, fires) for name in ALERTS for fires in (True, False)}


@pytest.mark.parametrize("name", ALERTS)
def test_an_alert_reaches_those_who_can_act_on_it(name):
    config = "--config.file=alertmanager/alertmanager.yml"
    receiver = output_of("amtool", "config", "routes", "test", config, f"alertname={name}")
    assert receiver.strip() == ("release-managers" if name in ABOUT_THE_RELEASE else "operators")


@pytest.mark.parametrize("name", ALERTS)
def test_the_manual_gives_an_alert_with_its_severity_and_runbook(name):
    page = (ROOT / "docs/metrics-and-alerts.md").read_text()
    (row,) = (line for line in page.splitlines() if line.startswith(f"| `{name}` |"))
    assert f"| {ALERTS[name]['labels']['severity']} |" in row
    assert ALERTS[name]["annotations"]["runbook"] in row.replace("`", "")
