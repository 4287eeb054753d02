"""One Octave process for each worker and folder, kept for all its calls.

A request is a MAT file and a reply is raw doubles. The pipes only say when each is ready, and carry
whatever a plugin prints.
"""

import io
import math
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from precobench.contracts.errors import ContractError, InputError, Skip

_SERVER = Path(__file__).with_name("serve.m")
WORKER_FOLDER = "PRECOBENCH_WORKER_FOLDER"
_FAILED, _SKIPPED = 1, 2


def find_octave() -> str:
    if found := shutil.which("octave-cli") or shutil.which("octave"):
        return found
    raise InputError(
        "A .m file needs GNU Octave on the PATH. Install it with `sudo apt install octave` or "
        "`brew install octave`, or from octave.org."
    )


class Session:
    """Octave, with a plugin's folder as its current one.

    Attributes:
        added_folders: Those that the plugins have put on its path.
    """

    def __init__(self, folder: Path, copies: dict[str, str]) -> None:
        """With `copies` of the folder's .m files, it runs on those instead."""
        self.added_folders: list[Path] = []
        self._folder, self._ready, undo = folder, uuid.uuid4().hex, ExitStack()
        self.close = weakref.finalize(self, undo.close)
        parent = os.environ.get(WORKER_FOLDER)  # which is removed even if the worker is killed
        scratch = Path(undo.enter_context(tempfile.TemporaryDirectory("", "precobench-", parent)))
        self._request = undo.enter_context((scratch / "request.mat").open("wb", buffering=0))
        self._reply = undo.enter_context((scratch / "reply").open("w+b", buffering=0))
        self._running_in = _copied(copies, folder, scratch / "code") if copies else folder
        # Named at random, so that no file of the plugin's hides it.
        server = _SERVER.read_text("utf-8").replace("serve(", f"serve_{self._ready}(", 1)
        (scratch / f"serve_{self._ready}.m").write_text(server, encoding="utf-8")
        start = 'at = getenv("PRECOBENCH_SCRATCH"); addpath(at); '
        start += f'serve_{self._ready}([at "/request.mat"], [at "/reply"], "{self._ready}")'
        self._process = subprocess.Popen(
            [
                find_octave(),
                "--quiet",
                "--no-history",
                "--no-init-file",
                "--no-window-system",
                "--eval",
                start,
            ],
            cwd=self._running_in,
            env=os.environ | {"PRECOBENCH_SCRATCH": str(scratch), "OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
        )
        undo.enter_context(self._process)
        undo.callback(self._process.kill)
        self._printed = io.BufferedReader(self._process.stdout)  # type: ignore[type-var]

    def call(self, name: str, inputs: list[Any], seed: int) -> list[np.ndarray]:
        """A function's first output, and its second if it has one."""
        from scipy.io import savemat

        cell = np.empty(len(inputs), dtype=object)
        for place, each in enumerate(inputs):
            cell[place] = each
        request = {"name": name, "inputs": cell, "seed": float(seed)}
        self._request.seek(0)
        self._request.truncate()
        savemat(self._request, request, oned_as="column", long_field_names=True)
        try:
            self._wait_for_reply()
        except BaseException:  # its next reply would be taken for another call's
            self.close()
            raise
        self._reply.seek(0)
        status, added, *outputs = _arrays(np.frombuffer(self._reply.readall()))
        self.added_folders = [Path(each) for each in _text(added).splitlines()]
        if status.item() == _SKIPPED:
            raise Skip(_text(outputs[0]))
        if status.item() == _FAILED:
            raise ContractError(self._explain(*map(_text, outputs)))
        return outputs

    def _wait_for_reply(self) -> None:
        last: deque[str] = deque(maxlen=3)
        with suppress(OSError):
            self._process.stdin.write(b"\n")  # type: ignore[union-attr]
        for line in self._printed:
            said, is_ready, _ = line.decode(errors="replace").partition(self._ready)
            sys.stdout.write(said)
            if is_ready:
                return
            last.append(said.strip())
        raise ContractError(
            f"Octave ended with status {self._process.wait()}. {' '.join(last)}".strip()
        )

    def _explain(self, message: str, stack: str) -> str:
        """The error, and each of the plugin's own lines that led to it, innermost first."""
        places = []
        for number, name, file in (frame.split("\t", 2) for frame in stack.splitlines()):
            path = Path(file)
            is_own = any(map(path.is_relative_to, [self._running_in, *self.added_folders]))
            if is_own and path.is_file() and int(number) > 0:
                lines = path.read_text("utf-8", errors="replace").splitlines()
                source = "".join(lines[int(number) - 1 : int(number)]).strip()
                places.append(f"  {path.name}, line {number}, in {name}: {source}")
        if "N-D" in message:
            message += ". The blocks are the last axis: loop over H(:, :, b)"
        message = message.replace(str(self._running_in), str(self._folder))
        return "\n".join([f"Octave: {message.strip()}", *places[:10]])


def _copied(files: dict[str, str], original: Path, folder: Path) -> Path:
    """With links to whatever else the original folder holds, such as data to load."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    for path in original.glob("[!.]*"):
        with suppress(OSError):  # it is one of the copies, or the system has no links
            (folder / path.name).symlink_to(path)
    return folder


def _arrays(numbers: np.ndarray) -> Iterator[np.ndarray]:
    while len(numbers):
        count = int(numbers[0])
        shape, start = numbers[1 : 1 + count].astype(int), 1 + count
        end = start + 2 * math.prod(shape)
        yield numbers[start:end].view(complex).reshape(shape, order="F")
        numbers = numbers[end:]


def _text(codes: np.ndarray) -> str:
    return codes.real.astype(int).astype(np.uint8).tobytes().decode(errors="replace")
