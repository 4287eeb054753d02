"""The loop of editing one plugin and running `quickstart` again, beside another installation.

    [ROUNDS=7] python benchmarks/edit_loop.py PYTHON

PYTHON is the interpreter of the other installation. The commands take turns.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = int(os.environ.get("ROUNDS", 7))


def seconds(python, folder, *words):
    start = time.perf_counter()
    subprocess.run(
        [python, "-m", "precobench", *words], cwd=folder, check=True, capture_output=True
    )
    return time.perf_counter() - start


def run(python, folder, *options):
    return seconds(python, folder, "run", "quickstart", "--plugin", "mine.py", *options)


def edit_and_run(python, folder):
    plugin = Path(folder, "mine.py")
    plugin.write_text(plugin.read_text().replace("* others", "* 1.1 * others"))
    return run(python, folder)


def main(other):
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        for python, folder in ((other, theirs), (sys.executable, ours)):
            seconds(python, folder, "new", "mine")
            run(python, folder)
        rounds = [
            (
                edit_and_run(sys.executable, ours),
                edit_and_run(other, theirs),
                run(sys.executable, ours),
                run(sys.executable, ours, "--no-report"),
            )
            for _ in range(ROUNDS)
        ]
    times = [statistics.median(each) for each in zip(*rounds, strict=True)]
    for at, what, beside in (
        (0, "After an edit", "the other's"),
        (2, "Nothing new", "--no-report"),
    ):
        ratio = statistics.median(each[at] / each[at + 1] for each in rounds)
        print(f"{what}: {times[at]:.2f} s, {ratio:.2f} times {beside} ({times[at + 1]:.2f} s)")


if __name__ == "__main__":
    main(*sys.argv[1:])
