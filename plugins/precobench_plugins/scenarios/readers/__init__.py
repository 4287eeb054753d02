"""Readers of path lists and of channel arrays."""
