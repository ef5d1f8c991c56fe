# For a pipeline where every commit is a build, as with the steps in ci-templates/.
# Try other values on your own reports first: srgm-stream backtest reports/ -c config/ci.yml --verdicts
defaults:
  unit: report # Each test run is one unit, whether it takes a minute or a night.
  count: incidents # A run with any new failure counts once, however many tests it broke.
  target_mttf: 2 # At most one run in two may bring a new failure.
  candidate_factor: none # One whole run is all that a commit needs of its own.
  max_open_faults: 0
  watch_branches: ["release-*"]
