"""Precoders for several stations, cell-free or cellular. They also run on one."""
