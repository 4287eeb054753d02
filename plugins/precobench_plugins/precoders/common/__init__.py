"""Helpers that several families share. There is no plugin here."""
