"""Every command lists the built-ins, so none of them may load a heavy library for that."""

import subprocess
import sys

LISTING = """
import sys
from precobench.loading.discovery import discover
discover()
print(sorted({"scipy", "cvxpy", "h5py", "pandas", "matplotlib"} & sys.modules.keys()))
"""


def test_listing_the_built_ins_loads_no_heavy_library():
    done = subprocess.run([sys.executable, "-c", LISTING], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done
