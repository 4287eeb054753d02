"""End Octave, and all that it has started, when its session closes or its Python is killed.

A worker has a watchdog for that. This process of its own does it where trials run in the command's
process. It is sent Octave's id and the scratch folder, and acts on the next line or on their end.
"""

import json
import os
import shutil
import signal
import sys
from contextlib import suppress

if __name__ == "__main__":
    octave, scratch = json.loads(sys.stdin.readline())
    is_orphaned = not sys.stdin.readline()
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(octave, signal.SIGKILL)
        else:
            os.kill(octave, signal.SIGTERM)
    if is_orphaned:
        shutil.rmtree(scratch, ignore_errors=True)
