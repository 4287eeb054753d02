"""Scenarios with several stations."""
