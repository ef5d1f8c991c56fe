# Alert rules for srgm-stream. docs/metrics-and-alerts.md explains them.
#
# A project is known by `job` and `project`, not by `instance`, so that its alerts survive a
# restart at another address. Daemons whose project names overlap by accident belong in
# different jobs.
groups:
  # One group, because each rule reads what the ones above it have just written.
  - name: srgm-stream-projects
    rules:
      # Three days let a weekend pass. Raise the limit for a feed that reports weekly.
      - record: srgm:stale_after:seconds
        expr: vector(3 * 86400)

      - record: instance_project:srgm_feed_stale:bool
        expr: time() - srgm_last_event_timestamp_seconds > bool scalar(srgm:stale_after:seconds)

      # The daemon's verdict, or 0 unless its feed is known to be fresh. While a daemon is down or
      # starting, its projects stay here at 0, so that another's "ready" for that name can't win.
      - record: instance_project:srgm_release_ready:trusted
        expr: |
          (0 * instance_project:srgm_release_ready:trusted and on (job, instance) up == 0)
          or srgm_release_ready * (1 - instance_project:srgm_feed_stale:bool)
          or 0 * srgm_release_ready
          or (
            0 * instance_project:srgm_release_ready:trusted
            and on (job, instance) time() - process_start_time_seconds < 15 * 60
          )

      # For a project whose input has no dates: its latest event at the time when Prometheus first
      # saw it fully loaded. The rule keeps its own earlier value for as long as the project exists.
      - record: project:srgm_last_event_timestamp_seconds:first_seen
        expr: |
          (
            last_over_time(project:srgm_last_event_timestamp_seconds:first_seen[6h])
            or max by (job, project) (
              srgm_last_event_timestamp_seconds
              unless on (job, instance, project) srgm_release_blocked{code="backlog"}
            )
          )
          and on (job, project) srgm_last_test_timestamp_seconds{basis="arrival"}

      # Old history is no news. With dates, that is a project whose last test was long ago. Without
      # them, it is a project that has had no event since it was loaded.
      - record: project:srgm_release_ready:news
        expr: |
          min by (job, project) (instance_project:srgm_release_ready:trusted) == 1
          unless on (job, project)
          time() - srgm_last_test_timestamp_seconds > scalar(srgm:stale_after:seconds)
          unless on (job, project)
          max by (job, project) (srgm_last_event_timestamp_seconds)
          == project:srgm_last_event_timestamp_seconds:first_seen

      # No `for`: the release rule has already waited for its evidence. Where there are builds, the
      # alert is labelled with the candidate, so each build is announced by itself.
      - alert: SrgmReleaseReady
        expr: |
          max by (job, project, build) (srgm_candidate_info)
          and on (job, project) project:srgm_release_ready:news
          or on (job, project) project:srgm_release_ready:news
        labels:
          severity: info
        annotations:
          summary: >-
            {{ $labels.project }}{{ with $labels.build }}, build {{ . }},{{ end }}
            has met its release target.
          runbook: Check that the tested build is the one to ship, then decide on the release.

      # Prometheus remembers the announcement, so the daemon need not. One that has just started
      # says 0 until it has caught up, which is no withdrawal. Nor is a new build that only lacks
      # evidence of its own, since it was never announced.
      - alert: SrgmReadinessWithdrawn
        expr: |
          min by (job, project) (
            srgm_release_ready unless on (job, instance) (
              srgm_source_behind == 1
              and on (job, instance) time() - process_start_time_seconds < 15 * 60
            )
          ) == 0
          and on (job, project)
          last_over_time(ALERTS{alertname="SrgmReleaseReady", alertstate="firing"}[7d])
          unless on (job, project) (
            srgm_candidate_info
            unless on (job, project, build)
            last_over_time(ALERTS{alertname="SrgmReleaseReady", alertstate="firing"}[7d])
            unless on (job, project) srgm_release_blocked{code!~"candidate|requirement"}
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.project }} was ready for release and no longer is."
          runbook: Hold the release, and read the reason on the project's page.

      # A watched branch is ready only while the project's feed is fresh, as the main branch is.
      - alert: SrgmBranchReady
        expr: |
          min by (job, project, branch) (
            srgm_branch_ready * ignoring (branch) group_left ()
            (1 - instance_project:srgm_feed_stale:bool)
          ) == 1
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.project }}, branch {{ $labels.branch }}, has met its release target."
          runbook: Check that the branch's latest build is the one to ship, then decide.

      - alert: SrgmBranchNoLongerReady
        expr: |
          min by (job, project, branch) (
            srgm_branch_ready
            unless on (job, instance, project) srgm_release_blocked{code="backlog"}
          ) == 0
          and on (job, project, branch)
          last_over_time(ALERTS{alertname="SrgmBranchReady", alertstate="firing"}[1d])
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.project }}, branch {{ $labels.branch }}, is no longer ready."
          runbook: Hold the branch's release, and read the reason on its page.

      # Each requirement's verdict, with the build that it is about. A verdict on input that is
      # still being loaded is left out, since it describes the past.
      - record: project_build:srgm_requirement_ready:min
        expr: |
          min by (job, project, build, requirement) (
            (
              srgm_requirement_ready
              * on (job, instance, project) group_left (build) srgm_candidate_info
              or ignoring (build) srgm_requirement_ready
            )
            unless on (job, instance, project) srgm_release_blocked{code="backlog"}
          )

      - alert: SrgmRequirementNoLongerMet
        expr: |
          project_build:srgm_requirement_ready:min == 0
          and max_over_time(project_build:srgm_requirement_ready:min[1d]) == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.project }} no longer meets the requirement {{ $labels.requirement }}."
          runbook: Read the requirement's reason and its latest failures on the project's page.

      - alert: SrgmCandidateUntested
        expr: |
          max by (job, project, build) (
            srgm_candidate_info
            and on (job, instance, project) srgm_candidate_exposure == 0
            and on (job, instance, project) srgm_release_ready == 0
          )
        for: 6h
        labels:
          severity: warning
        annotations:
          summary: "Build {{ $labels.build }} of {{ $labels.project }} has no test time of its own."
          runbook: Check that the build is under test, and that its results carry this exact name.

      - alert: SrgmVerdictStale
        expr: max by (job, project) (srgm_release_blocked{code="stale"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.project }} has gone untested for longer than its max_age."
          runbook: Start the tests again, or archive the project if it is finished.

      - alert: SrgmSuspectInput
        expr: max by (job, project) (srgm_release_blocked{code="suspect-input"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "An implausible step of test time holds the release of {{ $labels.project }}."
          runbook: Find the row on the project's page. Retract it if it is wrong, or acknowledge it.

      - alert: SrgmRejectedInputHoldsRelease
        expr: max by (job, project) (srgm_release_blocked{code="rejected-input"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Input that was set aside holds the release of {{ $labels.project }}."
          runbook: Read the cause on the project's page. Correct the input, or acknowledge it.

      - alert: SrgmReliabilityRegressing
        expr: max by (job, project) (srgm_regression_active) == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "The failure intensity of {{ $labels.project }} has jumped."
          runbook: Look for what changed in the code or the tests just before the jump.

      - alert: SrgmNoEvents
        expr: max by (job, project) (instance_project:srgm_feed_stale:bool) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.project }} has sent no event for too long to be called ready."
          runbook: Check that the tests still run, and that runs without a failure are reported.

  - name: srgm-stream-daemons
    rules:
      # A daemon is a target of a job named srgm..., or one that has answered as a daemon. The last
      # part catches a job that service discovery has emptied, which leaves no `up` to be 0.
      - alert: SrgmDaemonDown
        expr: |
          up{job=~"srgm.*"} == 0
          or (up == 0 and on (job, instance) last_over_time(srgm_build_info[7d]))
          or (group by (job) (last_over_time(srgm_build_info[1d])) unless on (job) up)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Prometheus can't reach {{ or $labels.instance $labels.job }}."
          runbook: Read the daemon's log and start it again; it resumes where it stopped.

      - alert: SrgmStorageFailing
        expr: srgm_storage_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} can't write its event log."
          runbook: Free or add space under the state directory; the daemon resumes by itself.

      - alert: SrgmSourceDown
        expr: srgm_source_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} can't read {{ $labels.source }}."
          runbook: Read the cause on the status page, then restore the path, broker or password.

      - alert: SrgmSourceBehind
        expr: srgm_source_behind == 1 unless srgm_source_up == 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has not caught up with {{ $labels.source }}."
          runbook: Read the cause on the status page; if it is load, split the input over daemons.

      # increase() misses what was counted before the first scrape of a new source or a new process.
      - alert: SrgmEventsRejected
        expr: |
          increase(srgm_events_total{outcome="rejected"}[1h]) > 0
          or (
            srgm_events_total{outcome="rejected"} > 0
            unless last_over_time(srgm_events_total{outcome="rejected"}[1h] offset 1h)
          )
          or (
            srgm_events_total{outcome="rejected"} > 0
            and on (job, instance) time() - process_start_time_seconds < 3600
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has set aside input from {{ $labels.source }}."
          runbook: Read the line and the cause on the status page, then correct and resend it.

      # `for` outlasts the window, so one lost worker raises nothing.
      - alert: SrgmRefitsFailing
        expr: increase(srgm_refit_failures_total[15m]) > 0
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: "Refits keep failing on {{ $labels.instance }}."
          runbook: Read the daemon's log; check its memory, refit_timeout and any Dask scheduler.

      - alert: SrgmConfigRefused
        expr: srgm_config_ok == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refused a new config and runs on the old one."
          runbook: Run srgm-stream check-config on the file, correct it and reload.
