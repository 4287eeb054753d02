import os
import shutil

import pytest


@pytest.fixture
def octave():
    if not shutil.which("octave-cli") and not os.environ.get("CI"):
        pytest.skip("GNU Octave is missing")


@pytest.fixture
def m_file(write):
    def m_file(body, kind="perfect", first="function V = mine(H, link, p)", name="mine"):
        return write(f"code/{name}.m", f'{first}\n% precobench.kind = "{kind}"\n{body}\nend\n')

    return m_file
