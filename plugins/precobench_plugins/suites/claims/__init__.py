"""Verdicts on the BS-SBF paper, computed from the results of the `paper` suite."""
