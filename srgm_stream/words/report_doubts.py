"""What the checks of test reports have found, in words. `words.doubts` fills in the figures."""

# For each kind of doubt: its message and its remedy.
REPORT_DOUBTS: dict[str, tuple[str, str]] = {}
