"""Octave's process: how it starts, where its printing goes, and how it ends."""

import codecs
import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from precobench.contracts.errors import InputError

HERE = Path(__file__).parent
_OPTIONS = ("--quiet", "--no-history", "--no-init-file", "--no-window-system")
_START = (
    'source([getenv("PRECOBENCH_SERVER") "/waits.m"]);'
    'source([getenv("PRECOBENCH_SERVER") "/serve.m"]);'
    'precobench_serve(getenv("PRECOBENCH_SCRATCH"), getenv("PRECOBENCH_FOLDER"))'
)
_KEPT_CHARACTERS = 500


def find_octave() -> str:
    if found := shutil.which("octave-cli") or shutil.which("octave"):
        return found
    raise InputError(
        "A .m file needs GNU Octave on the PATH. Install it with `sudo apt install octave` or "
        "`brew install octave`, or from octave.org."
    )


class Process:
    """Octave running serve.m, which keeps stdin and stdout to itself and prints to stderr."""

    def __init__(self, scratch: Path, folder: Path, undo: ExitStack, *, is_watched: bool) -> None:
        """`undo` ends it. Unless a worker's watchdog is there, it gets a guard of its own."""
        places = {"SERVER": HERE, "SCRATCH": scratch, "FOLDER": folder}
        variables = {f"PRECOBENCH_{name}": str(place) for name, place in places.items()}
        self._octave = subprocess.Popen(
            [find_octave(), *_OPTIONS, "--eval", _START],
            cwd=scratch,  # where no file of a plugin's hides a function
            env=os.environ | variables | {"OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=not is_watched,
        )
        assert self._octave.stdin and self._octave.stdout
        self._requests, self._replies = self._octave.stdin, self._octave.stdout
        self._last_printed = ""
        self._relay = threading.Thread(target=self._relay_printing, daemon=True)
        self._relay.start()
        undo.callback(self._end)
        if not is_watched:
            _guard(self._octave.pid, scratch, undo)

    def ask(self, ticket: int) -> bool:
        """Have the request with this ticket served. False if Octave has ended instead."""
        with suppress(OSError):
            os.write(self._requests.fileno(), b"\n")
        if any(line.strip() == b"%d" % ticket for line in self._replies):
            return True
        self._octave.wait()
        return False

    def last_words(self) -> str:
        """Once it has been ended."""
        said = " ".join(line.strip() for line in self._last_printed.splitlines()[-3:])
        return f"Octave ended with status {self._octave.returncode}. {said}".strip()

    def _relay_printing(self) -> None:
        """It reads on whatever happens to the terminal, since a full pipe would stop Octave."""
        assert self._octave.stderr
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with self._octave.stderr as printed:
            while chunk := os.read(printed.fileno(), 1 << 16):
                text = decoder.decode(chunk)
                self._last_printed = (self._last_printed + text)[-_KEPT_CHARACTERS:]
                with suppress(Exception):
                    encoding = sys.stdout.encoding or "utf-8"
                    print(text.encode(encoding, "replace").decode(encoding), end="", flush=True)

    def _end(self) -> None:
        self._octave.kill()
        self._octave.wait()
        self._requests.close()
        self._replies.close()
        self._relay.join(1)  # no longer, as a program that a plugin has started may hold the pipe


def _guard(octave: int, scratch: Path, undo: ExitStack) -> None:
    words = [sys.executable, "-I", "-S", str(HERE / "guard.py")]
    guard = subprocess.Popen(words, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
    undo.callback(guard.communicate, b"\n")
    assert guard.stdin
    guard.stdin.write(f"{json.dumps([octave, str(scratch)])}\n".encode())
