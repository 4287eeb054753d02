"""End a worker, and all that it has started, as soon as it or its command is gone.

This is a process of its own, since a worker inside compiled code runs no thread and no signal
handler. It asks the system whether the two are alive, which works on Windows too.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

_POLL_SECONDS = 0.2


def guard_this_process(parent: int, folder: Path) -> None:
    """`folder` is removed if the parent dies."""
    if hasattr(os, "setpgid"):  # a group holds the worker's children even after it has died
        os.setpgid(0, 0)
    words = [sys.executable, "-P", __file__, str(parent), str(os.getpid()), str(folder)]
    _started.append(subprocess.Popen(words, stdin=subprocess.DEVNULL))


_started: list[subprocess.Popen[bytes]] = []


def _is_alive(process: psutil.Process | None) -> bool:
    with suppress(psutil.Error):
        return bool(process and process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _find(pid: str) -> psutil.Process | None:
    try:
        return psutil.Process(int(pid))
    except psutil.Error:
        return None


def _watch(parent_id: str, worker_id: str, folder: str) -> None:
    parent, worker = _find(parent_id), _find(worker_id)
    while _is_alive(parent) and _is_alive(worker):
        time.sleep(_POLL_SECONDS)
    if not _is_alive(parent):
        shutil.rmtree(folder, ignore_errors=True)
    if hasattr(os, "killpg"):
        os.killpg(int(worker_id), signal.SIGKILL)
    elif worker is not None and _is_alive(worker):
        for each in [*worker.children(recursive=True), worker]:
            if each.pid != os.getpid():
                with suppress(psutil.Error):
                    each.kill()


if __name__ == "__main__":
    _watch(*sys.argv[1:])
