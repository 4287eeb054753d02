"""Precoders written in .m files, which GNU Octave runs.

header.py      the `% precobench.…` lines that declare a file's kind and parameters
files.py       the helpers and the data that it may use
precoders.py   from such a file to a precoder class
session.py     the calls that one Octave process is sent, and their replies
process.py     that process's start, printing and end, with guard.py in case Python is killed
serve.m        its loop
waits.m        stand-ins for the functions that would wait for input
"""
