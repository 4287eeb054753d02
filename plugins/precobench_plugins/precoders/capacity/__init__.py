"""Dirty-paper coding, which is the bound on all other precoders."""
