"""Precoders written in .m files, which GNU Octave runs.

header.py      the `% precobench.…` lines that declare a file's kind and parameters
files.py       the helpers and the data that it may use
precoders.py   from such a file to a precoder class
session.py     one Octave process, and the calls that it is sent
serve.m        that process's loop
"""
