"""Time a suite's entries with pytest-benchmark.

plugin.py     the marker and the fixture, which pytest loads wherever precobench is installed
study.py      a suite's entries and points, their scores, and the timing of one of them
command.py    runs pytest for `precobench time`, on the one test in entries.py
table.py      what that prints
"""
