import os
import pickle
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import precobench_plugins
from precobench_plugins.precoders.common import memory

LINES = Path(__file__).with_name("released_paths.txt").read_text().splitlines()
RELEASED = {
    f"precobench_plugins.{path}": names for path, *names in map(str.split, LINES) if path != "#"
}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_has_its_names_and_its_pickles_load(path):
    module = import_module(path)
    for name in RELEASED[path]:
        assert pickle.loads(f"c{path}\n{name}\n.".encode()) is getattr(module, name)
    assert not hasattr(module, "no_such_name")


def test_old_paths_are_attributes_and_import_in_a_new_process():
    program = [
        "import precobench_plugins.precoders.layered.dpc as dpc",
        "from precobench_plugins import precoders",
        "from precobench_plugins.precoders.tsbf.precoder import TSBF",
        "assert precoders.tsbf.precoder.TSBF is TSBF",
        "assert precoders.layered.dpc is dpc and precoders.zf.ZFBF.name == 'zfbf'",
        "from precobench_plugins.precoders import rzf",
        "assert rzf.RZF.name == 'rzf' and precoders.layered.modes.modes.__name__ == 'modes'",
    ]
    subprocess.run([sys.executable, "-c", "\n".join(program)], check=True)


def test_a_value_set_by_an_old_path_reaches_the_code(monkeypatch):
    monkeypatch.setattr("precobench_plugins.precoders.memory.MAX_VALUES", 5)
    assert memory.MAX_VALUES == 5


LAZY = """
import precobench as pb

class Lazy(pb.ChannelPrecoder):
    name = "lazy"

    def design(self, channels, link):
        from precobench_plugins.precoders.layered.modes import at_full_power

        return at_full_power(channels, 1.0)
"""
EAGER = """
import precobench as pb
from precobench_plugins.precoders import rzf

class Eager(pb.ChannelPrecoder):
    name = "eager"

    def design(self, channels, link):
        assert rzf.RZF.__module__.endswith("textbook.rzf")
        return rzf.RZF().design(channels, link)
"""
HOOK = "\n@pb.hookimpl\ndef precobench_precoders():\n    return [%s]\n"
KEYS = """
import pathlib, precobench_plugins.precoders as precoders, lazy, eager
from precobench.keys.fingerprint import Fingerprints

def keys():
    return [Fingerprints(in_process=False).key(each) for each in (lazy.Lazy(), eager.Eager())]

for file in ("textbook/mrt.py", "textbook/rzf.py", "common/layers.py"):
    before, path = keys(), pathlib.Path(precoders.__file__).parent / file
    assert path.is_relative_to(pathlib.Path.cwd())
    path.write_text(path.read_text() + "\\nEDITED = 1\\n")
    print(*(old != new for old, new in zip(before, keys())))
"""


@pytest.mark.slow
def test_a_key_follows_an_old_path_to_the_moved_code(tmp_path):
    shutil.copytree(Path(precobench_plugins.__file__).parent, tmp_path / "precobench_plugins")
    (tmp_path / "lazy.py").write_text(LAZY)
    (tmp_path / "eager.py").write_text(EAGER)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "text": True}
    printed = subprocess.check_output([sys.executable, "-c", KEYS], **options)
    assert printed.splitlines() == ["False False", "False True", "True True"]


@pytest.mark.slow
def test_old_paths_import_in_a_worker(run, write):
    files = [write("lazy.py", LAZY + HOOK % "Lazy"), write("eager.py", EAGER + HOOK % "Eager")]
    trials = run("rzf", drops=1, plugins=files, workers=1).trials.set_index("precoder")
    assert trials["status"].tolist() == ["ok"] * 3
    assert trials.loc["eager", "sum_rate"] == trials.loc["rzf", "sum_rate"]
