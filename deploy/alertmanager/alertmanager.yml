# News about a release goes to those who decide on it, and all else to those who run the daemon.
route:
  receiver: operators
  group_by: [alertname, job]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - receiver: release-managers
      matchers:
        - "alertname =~ SrgmReleaseReady|SrgmReadinessWithdrawn|SrgmReliabilityRegressing\
          |SrgmRequirementNoLongerMet|SrgmCandidateUntested|SrgmVerdictStale\
          |SrgmBranchReady|SrgmBranchNoLongerReady\
          |SrgmSuspectInput|SrgmRejectedInputHoldsRelease"
      group_by: [alertname, job, project]
      group_wait: 0s
      group_interval: 1m
      repeat_interval: 4d

# Until a receiver is given an address, its alerts show only on Alertmanager's own page.
receivers:
  - name: release-managers
    # webhook_configs:
    #   - url: https://chat.example.org/hooks/releases
    #     # "Ready" also resolves at every restart. A real withdrawal has its own alert.
    #     send_resolved: false
  - name: operators
    # webhook_configs:
    #   - url: https://chat.example.org/hooks/operations
