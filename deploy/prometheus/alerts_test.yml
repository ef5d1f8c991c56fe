# promtool test rules deploy/prometheus/alerts_test.yml
#
# The clock starts at 0, so a timestamp of 0 is fresh and one of -300000 is over three days old.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: ready is raised when the target is met, for that project alone
    interval: 1m
    input_series:
      - {series: 'srgm_release_ready{job="srgm", instance="a", project="api"}', values: 0 0 0 1x5}
      - {series: 'srgm_release_ready{job="srgm", instance="a", project="web"}', values: 0x8}
      - &fresh_on_a
        series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="api"}'
        values: 0x60
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="web"}'
        values: 0x8
    alert_rule_test:
      - {eval_time: 2m, alertname: SrgmReleaseReady}
      - eval_time: 3m
        alertname: SrgmReleaseReady
        exp_alerts: &ready
          - exp_labels: {job: srgm, project: api, severity: info}
            exp_annotations:
              summary: api has met its release target.
              runbook: Check that the tested build is the one to ship, then decide on the release.
      - {eval_time: 8m, alertname: SrgmReadinessWithdrawn}

  - name: each watched branch is announced and withdrawn by itself, and only on a fresh feed
    interval: 1m
    input_series:
      - series: 'srgm_branch_ready{job="srgm", instance="a", project="api", branch="release-1"}'
        values: 0 0 1 1 0x5
      - series: 'srgm_branch_ready{job="srgm", instance="a", project="api", branch="release-2"}'
        values: 0x9
      - series: 'srgm_branch_ready{job="srgm", instance="a", project="old", branch="release-1"}'
        values: 1x9
      - *fresh_on_a
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="old"}'
        values: -300000x9
    alert_rule_test:
      - {eval_time: 1m, alertname: SrgmBranchReady}
      - eval_time: 2m
        alertname: SrgmBranchReady
        exp_alerts:
          - exp_labels: {job: srgm, project: api, branch: release-1, severity: info}
            exp_annotations:
              summary: api, branch release-1, has met its release target.
              runbook: Check that the branch's latest build is the one to ship, then decide.
      - {eval_time: 3m, alertname: SrgmBranchNoLongerReady}
      - eval_time: 6m
        alertname: SrgmBranchNoLongerReady
        exp_alerts:
          - exp_labels: {job: srgm, project: api, branch: release-1, severity: warning}
            exp_annotations:
              summary: api, branch release-1, is no longer ready.
              runbook: Hold the branch's release, and read the reason on its page.

  - name: a feed that goes stale ends ready, and is no withdrawal
    interval: 1m
    input_series:
      - &ready_on_a
        series: 'srgm_release_ready{job="srgm", instance="a", project="api"}'
        values: 1x60
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="api"}'
        values: -259000x20
    alert_rule_test:
      - {eval_time: 3m, alertname: SrgmReleaseReady, exp_alerts: *ready}
      - {eval_time: 4m, alertname: SrgmReleaseReady}
      - {eval_time: 8m, alertname: SrgmNoEvents}
      - eval_time: 9m
        alertname: SrgmNoEvents
        exp_alerts:
          - exp_labels: {job: srgm, project: api, severity: warning}
            exp_annotations:
              summary: api has sent no event for too long to be called ready.
              runbook: Check that the tests still run, and that runs without a failure are reported.
      - {eval_time: 15m, alertname: SrgmReadinessWithdrawn}

  - name: a stale feed never raises ready, and a new event does
    interval: 1m
    input_series:
      - *ready_on_a
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="api"}'
        values: -300000x9 600x5
    alert_rule_test:
      - {eval_time: 0m, alertname: SrgmReleaseReady}
      - {eval_time: 9m, alertname: SrgmReleaseReady}
      - {eval_time: 10m, alertname: SrgmReleaseReady, exp_alerts: *ready}
      - {eval_time: 10m, alertname: SrgmNoEvents}

  - name: a feed of unknown age never raises ready, whatever another daemon says
    interval: 1m
    input_series:
      - *ready_on_a
      - *fresh_on_a
      - {series: 'srgm_release_ready{job="srgm", instance="b", project="api"}', values: 1x5}
      - {series: 'srgm_release_ready{job="srgm", instance="b", project="web"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 5m, alertname: SrgmReleaseReady}

  - name: a daemon that is down ends ready at once, though its last samples linger
    interval: 1m
    input_series:
      - {series: 'srgm_release_ready{job="srgm", instance="a", project="api"}', values: 1 1 1}
      - *fresh_on_a
      - {series: 'up{job="srgm", instance="a"}', values: 1 1 1 0x10}
    alert_rule_test:
      - {eval_time: 2m, alertname: SrgmReleaseReady, exp_alerts: *ready}
      - {eval_time: 3m, alertname: SrgmReleaseReady}
      - {eval_time: 4m, alertname: SrgmDaemonDown}
      - eval_time: 5m
        alertname: SrgmDaemonDown
        exp_alerts:
          - exp_labels: {job: srgm, instance: a, severity: critical}
            exp_annotations: &down
              summary: Prometheus can't reach a.
              runbook: Read the daemon's log and start it again; it resumes where it stopped.
      - {eval_time: 10m, alertname: SrgmReadinessWithdrawn}

  - name: a project on two daemons is ready only if both say so, even while one is away
    interval: 1m
    input_series:
      - *ready_on_a
      - *fresh_on_a
      # b says 0, is down from minute 3, restores its state from minute 30, and says 1 from 40.
      - series: 'srgm_release_ready{job="srgm", instance="b", project="api"}'
        values: 0 0 0 stale _x36 1x5
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="b", project="api"}'
        values: 0x60
      - {series: 'up{job="srgm", instance="b"}', values: 1 1 1 0x26 1x15}
      - {series: 'process_start_time_seconds{job="srgm", instance="b"}', values: _x30 1790x15}
    alert_rule_test:
      - {eval_time: 2m, alertname: SrgmReleaseReady}
      - {eval_time: 3m, alertname: SrgmReleaseReady}
      - {eval_time: 29m, alertname: SrgmReleaseReady}
      - {eval_time: 39m, alertname: SrgmReleaseReady}
      - {eval_time: 40m, alertname: SrgmReleaseReady, exp_alerts: *ready}

  - name: other daemons and other jobs don't hold a project back
    interval: 1m
    input_series:
      - *ready_on_a
      - *fresh_on_a
      - {series: 'srgm_release_ready{job="srgm", instance="b", project="web"}', values: 1 stale}
      - {series: 'up{job="srgm", instance="b"}', values: 1 0x10}
      - {series: 'srgm_release_ready{job="other", instance="c", project="api"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 5m, alertname: SrgmReleaseReady, exp_alerts: *ready}
      - {eval_time: 5m, alertname: SrgmReadinessWithdrawn}

  - name: readiness is withdrawn after a minute, until the project is ready again
    interval: 1m
    input_series:
      - {series: 'srgm_release_ready{job="srgm", instance="a", project="api"}', values: 1 1 0x20 1}
      - *fresh_on_a
    alert_rule_test:
      - {eval_time: 2m, alertname: SrgmReleaseReady}
      - {eval_time: 2m, alertname: SrgmReadinessWithdrawn}
      - eval_time: 3m
        alertname: SrgmReadinessWithdrawn
        exp_alerts: &withdrawn
          - exp_labels: {job: srgm, project: api, severity: critical}
            exp_annotations:
              summary: api was ready for release and no longer is.
              runbook: Hold the release, and read the reason on the project's page.
      - {eval_time: 22m, alertname: SrgmReadinessWithdrawn, exp_alerts: *withdrawn}
      - {eval_time: 23m, alertname: SrgmReadinessWithdrawn}

  - name: readiness is withdrawn by a daemon that comes back much later, at another address
    interval: 1m
    input_series:
      - {series: 'srgm_release_ready{job="srgm", instance="a", project="api"}', values: 1 1 stale}
      - *fresh_on_a
      - {series: 'srgm_release_ready{job="srgm", instance="b", project="api"}', values: _x600 0x5}
      - {series: 'process_start_time_seconds{job="srgm", instance="b"}', values: _x600 35990x5}
      - {series: 'srgm_source_behind{job="srgm", instance="b", source="log"}', values: _x600 0x5}
    alert_rule_test:
      - {eval_time: 599m, alertname: SrgmReadinessWithdrawn}
      - {eval_time: 601m, alertname: SrgmReadinessWithdrawn, exp_alerts: *withdrawn}

  - name: catching up after a restart is no withdrawal, unless it goes on and on
    interval: 1m
    input_series:
      - {series: 'srgm_release_ready{job="srgm", instance="a", project="api"}', values: 1 1 0x30}
      - *fresh_on_a
      - {series: 'process_start_time_seconds{job="srgm", instance="a"}', values: -9999 -9999 120x30}
      - {series: 'srgm_source_behind{job="srgm", instance="a", source="log"}', values: 0 0 1x30}
    alert_rule_test:
      - {eval_time: 17m, alertname: SrgmReadinessWithdrawn}
      - {eval_time: 18m, alertname: SrgmReadinessWithdrawn, exp_alerts: *withdrawn}

  - name: what was never announced is not withdrawn
    interval: 1m
    input_series:
      - {series: 'srgm_release_ready{job="srgm", instance="a", project="api"}', values: 1 1 0x10}
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="api"}'
        values: -300000x12
    alert_rule_test:
      - {eval_time: 10m, alertname: SrgmReadinessWithdrawn}

  - name: old history with dates is no news, and a new test is
    interval: 1m
    input_series:
      - *ready_on_a
      - *fresh_on_a
      - series: 'srgm_last_test_timestamp_seconds{job="srgm", instance="a", project="api", basis="date"}'
        values: -9000000x9 600x5
    alert_rule_test:
      - {eval_time: 0m, alertname: SrgmReleaseReady}
      - {eval_time: 9m, alertname: SrgmReleaseReady}
      - {eval_time: 9m, alertname: SrgmNoEvents}
      - {eval_time: 10m, alertname: SrgmReleaseReady, exp_alerts: *ready}

  - name: history without dates is no news until an event follows its loading
    interval: 1m
    input_series:
      - series: 'srgm_release_ready{job="srgm", instance="a", project="api"}'
        values: 0 0 1x20
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="backlog"}'
        values: 1 1 stale
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="api"}'
        values: 0 60 120x7 600x5
      - series: 'srgm_last_test_timestamp_seconds{job="srgm", instance="a", project="api", basis="arrival"}'
        values: 0 60 120x7 600x5
    alert_rule_test:
      - {eval_time: 2m, alertname: SrgmReleaseReady}
      - {eval_time: 9m, alertname: SrgmReleaseReady}
      - {eval_time: 10m, alertname: SrgmReleaseReady, exp_alerts: *ready}

  - name: a project without dates is announced again after its daemon has moved
    interval: 1m
    input_series:
      - series: 'srgm_release_ready{job="srgm", instance="a", project="api"}'
        values: 0 1 stale
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="api"}'
        values: 0 60 stale
      - series: 'srgm_last_test_timestamp_seconds{job="srgm", instance="a", project="api", basis="arrival"}'
        values: 0 60 stale
      - series: 'srgm_release_ready{job="srgm", instance="b", project="api"}'
        values: _x30 1x5
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="b", project="api"}'
        values: _x30 60x5
      - series: 'srgm_last_test_timestamp_seconds{job="srgm", instance="b", project="api", basis="arrival"}'
        values: _x30 60x5
    alert_rule_test:
      - {eval_time: 1m, alertname: SrgmReleaseReady, exp_alerts: *ready}
      - {eval_time: 20m, alertname: SrgmReleaseReady}
      - {eval_time: 31m, alertname: SrgmReleaseReady, exp_alerts: *ready}

  - name: a project that is archived or deleted raises nothing, not even a withdrawal
    interval: 1m
    input_series:
      - series: 'srgm_release_ready{job="srgm", instance="a", project="api"}'
        values: 1 1 stale
      - series: 'srgm_last_event_timestamp_seconds{job="srgm", instance="a", project="api"}'
        values: 0 0 stale
      - series: 'srgm_requirement_ready{job="srgm", instance="a", project="api", requirement="radio"}'
        values: 1 1 stale
      - {series: 'up{job="srgm", instance="a"}', values: 1x60}
      - {series: 'process_start_time_seconds{job="srgm", instance="a"}', values: 0x60}
    alert_rule_test:
      - {eval_time: 1m, alertname: SrgmReleaseReady, exp_alerts: *ready}
      - {eval_time: 2m, alertname: SrgmReleaseReady}
      - {eval_time: 5m, alertname: SrgmReadinessWithdrawn}
      - {eval_time: 5m, alertname: SrgmRequirementNoLongerMet}
      - {eval_time: 60m, alertname: SrgmReadinessWithdrawn}
      - {eval_time: 60m, alertname: SrgmNoEvents}

  - name: each build is announced by name, and a new build that lacks evidence is no withdrawal
    interval: 1m
    input_series:
      - series: 'srgm_release_ready{job="srgm", instance="a", project="api"}'
        values: 1 1 0x9 1 1 0x5
      - *fresh_on_a
      - series: 'srgm_candidate_info{job="srgm", instance="a", project="api", build="rc1"}'
        values: 1 1 stale
      - series: 'srgm_candidate_info{job="srgm", instance="a", project="api", build="rc2"}'
        values: _ _ 1x20
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="candidate"}'
        values: _ _ 1x9 stale _ 1x5
    alert_rule_test:
      - eval_time: 1m
        alertname: SrgmReleaseReady
        exp_alerts:
          - exp_labels: {job: srgm, project: api, build: rc1, severity: info}
            exp_annotations:
              summary: api, build rc1, has met its release target.
              runbook: Check that the tested build is the one to ship, then decide on the release.
      - {eval_time: 11m, alertname: SrgmReleaseReady}
      - {eval_time: 11m, alertname: SrgmReadinessWithdrawn}
      - eval_time: 12m
        alertname: SrgmReleaseReady
        exp_alerts:
          - exp_labels: {job: srgm, project: api, build: rc2, severity: info}
            exp_annotations:
              summary: api, build rc2, has met its release target.
              runbook: Check that the tested build is the one to ship, then decide on the release.
      - {eval_time: 16m, alertname: SrgmReadinessWithdrawn, exp_alerts: *withdrawn}

  - name: a new build that opens a fault is a withdrawal
    interval: 1m
    input_series:
      - series: 'srgm_release_ready{job="srgm", instance="a", project="api"}'
        values: 1 1 0x9
      - *fresh_on_a
      - series: 'srgm_candidate_info{job="srgm", instance="a", project="api", build="rc1"}'
        values: 1 1 stale
      - series: 'srgm_candidate_info{job="srgm", instance="a", project="api", build="rc2"}'
        values: _ _ 1x9
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="open-faults"}'
        values: _ _ 1x9
    alert_rule_test:
      - {eval_time: 4m, alertname: SrgmReadinessWithdrawn, exp_alerts: *withdrawn}

  - name: a requirement raises an alert only once it has been met
    interval: 1m
    input_series:
      - series: 'srgm_requirement_ready{job="srgm", instance="a", project="api", requirement="radio"}'
        values: 0x4 1 0x4 1
    alert_rule_test:
      - {eval_time: 4m, alertname: SrgmRequirementNoLongerMet}
      - eval_time: 7m
        alertname: SrgmRequirementNoLongerMet
        exp_alerts:
          - exp_labels: {job: srgm, project: api, requirement: radio, severity: warning}
            exp_annotations:
              summary: api no longer meets the requirement radio.
              runbook: Read the requirement's reason and its latest failures on the project's page.
      - {eval_time: 11m, alertname: SrgmRequirementNoLongerMet}

  - name: a requirement is judged for each build by itself
    interval: 1m
    input_series:
      - series: 'srgm_requirement_ready{job="srgm", instance="a", project="api", requirement="radio"}'
        values: 1 1 0x4 1 0x4
      - series: 'srgm_candidate_info{job="srgm", instance="a", project="api", build="rc1"}'
        values: 1 1 stale
      - series: 'srgm_candidate_info{job="srgm", instance="a", project="api", build="rc2"}'
        values: _ _ 1x20
    alert_rule_test:
      - {eval_time: 6m, alertname: SrgmRequirementNoLongerMet}
      - eval_time: 9m
        alertname: SrgmRequirementNoLongerMet
        exp_alerts:
          - exp_labels: {job: srgm, project: api, build: rc2, requirement: radio, severity: warning}
            exp_annotations:
              summary: api no longer meets the requirement radio.
              runbook: Read the requirement's reason and its latest failures on the project's page.

  - name: a requirement that was met part-way through loading raises nothing
    interval: 1m
    input_series:
      - series: 'srgm_requirement_ready{job="srgm", instance="a", project="api", requirement="radio"}'
        values: 1 1 0x9
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="backlog"}'
        values: 1 1 stale
    alert_rule_test:
      - {eval_time: 6m, alertname: SrgmRequirementNoLongerMet}

  - name: a candidate that gets no test time for six hours is pointed out
    interval: 1m
    input_series:
      - series: 'srgm_release_ready{job="srgm", instance="a", project="api"}'
        values: 0x400
      - series: 'srgm_candidate_info{job="srgm", instance="a", project="api", build="rc2"}'
        values: 1x400
      - series: 'srgm_candidate_exposure{job="srgm", instance="a", project="api"}'
        values: 0x370 2x30
    alert_rule_test:
      - {eval_time: 359m, alertname: SrgmCandidateUntested}
      - eval_time: 360m
        alertname: SrgmCandidateUntested
        exp_alerts:
          - exp_labels: {job: srgm, project: api, build: rc2, severity: warning}
            exp_annotations:
              summary: Build rc2 of api has no test time of its own.
              runbook: Check that the build is under test, and that its results carry this exact name.
      - {eval_time: 371m, alertname: SrgmCandidateUntested}

  - name: the blocker stale is raised until it is cleared
    interval: 1m
    input_series:
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="evidence"}'
        values: 1x20
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="stale"}'
        values: 1x9 stale
    alert_rule_test:
      - {eval_time: 4m, alertname: SrgmVerdictStale}
      - eval_time: 5m
        alertname: SrgmVerdictStale
        exp_alerts:
          - exp_labels: {job: srgm, project: api, severity: warning}
            exp_annotations:
              summary: api has gone untested for longer than its max_age.
              runbook: Start the tests again, or archive the project if it is finished.
      - {eval_time: 10m, alertname: SrgmVerdictStale}

  - name: the blocker suspect-input is raised until it is cleared
    interval: 1m
    input_series:
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="evidence"}'
        values: 1x20
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="suspect-input"}'
        values: 1x9 stale
    alert_rule_test:
      - {eval_time: 4m, alertname: SrgmSuspectInput}
      - eval_time: 5m
        alertname: SrgmSuspectInput
        exp_alerts:
          - exp_labels: {job: srgm, project: api, severity: warning}
            exp_annotations:
              summary: An implausible step of test time holds the release of api.
              runbook: Find the row on the project's page. Retract it if it is wrong, or acknowledge it.
      - {eval_time: 10m, alertname: SrgmSuspectInput}

  - name: the blocker rejected-input is raised until it is cleared
    interval: 1m
    input_series:
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="evidence"}'
        values: 1x20
      - series: 'srgm_release_blocked{job="srgm", instance="a", project="api", code="rejected-input"}'
        values: 1x9 stale
    alert_rule_test:
      - {eval_time: 4m, alertname: SrgmRejectedInputHoldsRelease}
      - eval_time: 5m
        alertname: SrgmRejectedInputHoldsRelease
        exp_alerts:
          - exp_labels: {job: srgm, project: api, severity: warning}
            exp_annotations:
              summary: Input that was set aside holds the release of api.
              runbook: Read the cause on the project's page. Correct the input, or acknowledge it.
      - {eval_time: 10m, alertname: SrgmRejectedInputHoldsRelease}

  - name: a regression is raised while it lasts
    interval: 1m
    input_series:
      - series: 'srgm_regression_active{job="srgm", instance="a", project="api"}'
        values: 0 0 1 1 0
    alert_rule_test:
      - {eval_time: 1m, alertname: SrgmReliabilityRegressing}
      - eval_time: 3m
        alertname: SrgmReliabilityRegressing
        exp_alerts:
          - exp_labels: {job: srgm, project: api, severity: warning}
            exp_annotations:
              summary: The failure intensity of api has jumped.
              runbook: Look for what changed in the code or the tests just before the jump.
      - {eval_time: 4m, alertname: SrgmReliabilityRegressing}

  - name: a daemon is known under any job name, and other programs are left alone
    interval: 1m
    input_series:
      - {series: 'srgm_build_info{job="pods", instance="a", version="1"}', values: 1 stale}
      - {series: 'up{job="pods", instance="a"}', values: 1 0x30}
      - {series: 'up{job="pods", instance="database"}', values: 1 0x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: SrgmDaemonDown
        exp_alerts:
          - {exp_labels: {job: pods, instance: a, severity: critical}, exp_annotations: *down}

  - name: a job without targets is down, and one whose daemon has moved is not
    interval: 1m
    input_series:
      - {series: 'srgm_build_info{job="gone", instance="a", version="1"}', values: 1 stale}
      - {series: 'up{job="gone", instance="a"}', values: 1 stale}
      - {series: 'srgm_build_info{job="moved", instance="b", version="1"}', values: 1 stale}
      - {series: 'up{job="moved", instance="b"}', values: 1 stale}
      - {series: 'up{job="moved", instance="c"}', values: _ 1x10}
    alert_rule_test:
      - eval_time: 10m
        alertname: SrgmDaemonDown
        exp_alerts:
          - exp_labels: {job: gone, severity: critical}
            exp_annotations:
              summary: Prometheus can't reach gone.
              runbook: Read the daemon's log and start it again; it resumes where it stopped.

  - name: a source is down or behind only if that lasts, and never both
    interval: 1m
    input_series:
      - {series: 'srgm_source_up{job="srgm", instance="a", source="log"}', values: 0 0 1 0x40}
      - {series: 'srgm_source_behind{job="srgm", instance="a", source="log"}', values: 1x43}
      - {series: 'srgm_source_up{job="srgm", instance="a", source="queue"}', values: 1x43}
      - {series: 'srgm_source_behind{job="srgm", instance="a", source="queue"}', values: 1x43}
    alert_rule_test:
      - {eval_time: 7m, alertname: SrgmSourceDown}
      - eval_time: 8m
        alertname: SrgmSourceDown
        exp_alerts:
          - exp_labels: {job: srgm, instance: a, source: log, severity: warning}
            exp_annotations:
              summary: a can't read log.
              runbook: Read the cause on the status page, then restore the path, broker or password.
      - {eval_time: 29m, alertname: SrgmSourceBehind}
      - eval_time: 40m
        alertname: SrgmSourceBehind
        exp_alerts:
          - exp_labels: {job: srgm, instance: a, source: queue, severity: warning}
            exp_annotations:
              summary: a has not caught up with queue.
              runbook: Read the cause on the status page; if it is load, split the input over daemons.

  - name: one rejected event is raised for an hour, and duplicates are not
    interval: 1m
    input_series:
      - series: 'srgm_events_total{job="srgm", instance="a", source="log", outcome="rejected"}'
        values: 0x129 1x70
      - series: 'srgm_events_total{job="srgm", instance="a", source="log", outcome="duplicate"}'
        values: 0+5x200
    alert_rule_test:
      - {eval_time: 129m, alertname: SrgmEventsRejected}
      - eval_time: 131m
        alertname: SrgmEventsRejected
        exp_alerts: &rejected
          - exp_labels: {job: srgm, instance: a, source: log, outcome: rejected, severity: warning}
            exp_annotations:
              summary: a has set aside input from log.
              runbook: Read the line and the cause on the status page, then correct and resend it.
      - {eval_time: 195m, alertname: SrgmEventsRejected}

  - name: events rejected before the first scrape, of a source or after a restart, are raised
    interval: 1m
    input_series:
      - series: 'srgm_events_total{job="srgm", instance="a", source="log", outcome="rejected"}'
        values: 3x200
      - {series: 'process_start_time_seconds{job="srgm", instance="a"}', values: -9999x99 6000x100}
    alert_rule_test:
      - {eval_time: 1m, alertname: SrgmEventsRejected, exp_alerts: *rejected}
      - {eval_time: 99m, alertname: SrgmEventsRejected}
      - {eval_time: 101m, alertname: SrgmEventsRejected, exp_alerts: *rejected}
      - {eval_time: 165m, alertname: SrgmEventsRejected}

  - name: refits that keep failing are raised, and a single failure is not
    interval: 1m
    input_series:
      - {series: 'srgm_refit_failures_total{job="srgm", instance="a"}', values: 0+1x40}
      - {series: 'srgm_refit_failures_total{job="srgm", instance="b"}', values: 0 1x40}
    alert_rule_test:
      - {eval_time: 14m, alertname: SrgmRefitsFailing}
      - eval_time: 21m
        alertname: SrgmRefitsFailing
        exp_alerts:
          - exp_labels: {job: srgm, instance: a, severity: warning}
            exp_annotations:
              summary: Refits keep failing on a.
              runbook: Read the daemon's log; check its memory, refit_timeout and any Dask scheduler.

  - name: failing storage and a refused config are raised
    interval: 1m
    input_series:
      - {series: 'srgm_storage_up{job="srgm", instance="a"}', values: 1 1 0x10}
      - {series: 'srgm_config_ok{job="srgm", instance="a"}', values: 1 1 0x10}
    alert_rule_test:
      - {eval_time: 1m, alertname: SrgmStorageFailing}
      - eval_time: 3m
        alertname: SrgmStorageFailing
        exp_alerts:
          - exp_labels: {job: srgm, instance: a, severity: critical}
            exp_annotations:
              summary: a can't write its event log.
              runbook: Free or add space under the state directory; the daemon resumes by itself.
      - {eval_time: 6m, alertname: SrgmConfigRefused}
      - eval_time: 7m
        alertname: SrgmConfigRefused
        exp_alerts:
          - exp_labels: {job: srgm, instance: a, severity: warning}
            exp_annotations:
              summary: a refused a new config and runs on the old one.
              runbook: Run srgm-stream check-config on the file, correct it and reload.
