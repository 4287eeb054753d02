"""Verdicts that are computed from the results of the `paper` and `feedback` suites."""
