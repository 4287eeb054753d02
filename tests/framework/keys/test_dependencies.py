"""Whatever a plugin really reads is noticed, and nothing else costs a rerun."""

import importlib
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest

import precobench as pb

pytestmark = pytest.mark.slow

TOP = "import json, sys, functools, importlib\nfrom pathlib import Path\n"
TOP += "HERE = Path(__file__).parent\n"


def text(name, form="{}"):
    def save(folder, value):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(form.format(value))

    return save


def hdf5(folder, value):
    with h5py.File(folder / "w.h5", "w") as file:
        file["w"] = value


def database(folder, value):
    with closing(sqlite3.connect(folder / "w.db")) as connection:
        connection.execute(f"PRAGMA user_version = {round(10 * value)}")


def another_file(folder, value):
    text(f"models/{value}.txt")(folder, value)


def optional_file(folder, value):
    if value > 0.5:
        text("w.txt")(folder, value)


def linked(folder, value):
    text(f"{value}.txt")(folder, value)
    (folder / "latest").unlink(missing_ok=True)
    (folder / "latest").symlink_to(f"{value}.txt")


def newest(folder, value):
    """Both files keep their contents."""
    for each in (0.1, 0.9):
        text(f"models/{each}.txt")(folder, each)
        os.utime(folder / f"models/{each}.txt", (1e9, 1e9 + (each == value)))


def in_a_later_folder(folder, value):
    (folder / "run0.9").mkdir(exist_ok=True)
    text(f"run{value}/w.txt")(folder, value)


def in_the_environment(folder, value):
    os.environ["PRECOBENCH_TEST_WEIGHT"] = str(value)


def retrained(folder, value):
    if value > 0.5:
        np.save(folder / "w.npy", value)


READ = "float((HERE / 'w.txt').read_text())"
LATE = "sys.path.append(str(HERE / 'lib'))\n"
MODULE = text("lib/late.py", "W = {}")
CASES = {
    "csv": ("", "w = np.loadtxt(HERE / 'w.csv')", text("w.csv")),
    "a built name": ("", "w = json.load(open(HERE / f'w{link.users}.json'))", text("w3.json")),
    "the current folder": ("", "w = float(open('w.m').read())", text("w.m")),
    "at import": (f"w = {READ}", "", text("w.txt")),
    "in a cache": (f"@functools.cache\ndef get(): return {READ}", "w = get()", text("w.txt")),
    "in a global": ("C = []", f"C or C.append({READ})\nw = C[0]", text("w.txt")),
    "shared": (f"@pb.shared\ndef get(): return {READ}", "w = get()", text("w.txt")),
    "a late import": ("", LATE + "from late import W as w", MODULE),
    "a computed import": ("", LATE + "w = importlib.import_module('la' + 'te').W", MODULE),
    "runpy": ("import runpy", "w = runpy.run_path(HERE / 'lib/late.py')['W']", MODULE),
    "h5py": ("", "import h5py\nwith h5py.File(HERE / 'w.h5') as f: w = f['w'][()]", hdf5),
    "sqlite": (
        "import sqlite3",
        "(w,) = sqlite3.connect(HERE / 'w.db').execute('PRAGMA user_version').fetchone()",
        database,
    ),
    "a listing": ("", "w = float(max(HERE.glob('models/*')).stem)", another_file),
    "a file that appears": ("", f"w = {READ} if (HERE / 'w.txt').exists() else 0", optional_file),
    "a program's argument": (
        "import subprocess",
        "w = float(subprocess.check_output(['cat', HERE / 'w.txt']))",
        text("w.txt"),
    ),
    "a link": ("", "w = float((HERE / 'latest').resolve().read_text())", linked),
    "a date": ("", "w = float(max(HERE.glob('models/*'), key=os.path.getmtime).stem)", newest),
    "a pattern": ("import glob", "w = np.loadtxt(max(glob.glob('run*/w.txt')))", in_a_later_folder),
    "access": ("", "w = os.access('w.txt', os.R_OK)", optional_file),
    "a shell": ("", "w = float(os.popen('cat *.txt').read())", text("w.txt")),
    "the environment": ("", "w = float(os.environ['PRECOBENCH_TEST_WEIGHT'])", in_the_environment),
    "trained if missing": (
        "",
        "os.path.exists('w.npy') or np.save('w.npy', 0.1)\nw = np.load('w.npy')",
        retrained,
    ),
    "h5py to append": ("import h5py", "with h5py.File('w.h5', 'a') as f: w = f['w'][()]", hdf5),
    "declared": (
        "pb.depends_on(HERE / 'models')",
        "w = float(os.popen(f'cat {HERE}/models/*').read())",
        text("models/w.txt"),
    ),
}


@pytest.fixture
def twins(plugin, tmp_path, monkeypatch):
    """Two entries from one file, of which only the first to run does a cached read or an import."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PRECOBENCH_TEST_WEIGHT", "")

    def twins(top, body, folder="."):
        file = plugin("mine", f"{body}\nreturn beams + w", TOP + top, folder)
        twin = "class Twin(Mine):\n    name = 'twin'\n@pb.hookimpl"
        source = file.read_text().replace("@pb.hookimpl", twin).replace("[Mine]", "[Mine, Twin]")
        file.write_text(source)
        return file

    return twins


@pytest.mark.parametrize(
    ("case", "workers"), [*((case, 0) for case in CASES), ("at import", 1), ("a late import", 1)]
)
def test_an_edit_is_noticed(stored, run, twins, tmp_path, capsys, case, workers):
    top, body, save = CASES[case]
    options = {"plugins": [twins(top, body)], "workers": workers}
    save(tmp_path, 0.1)
    before = stored("slnr", **options)
    assert not before.failed and stored("slnr", **options).computed == 0
    assert not capsys.readouterr().err
    save(tmp_path, 0.9)
    after, clean = stored("slnr", **options), run("slnr", plugins=options["plugins"])
    assert after.computed == 6 and after.trials["sum_rate"].equals(clean.trials["sum_rate"])
    assert not after.trials["sum_rate"].equals(before.trials["sum_rate"])
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Computing mine, twin again: ")
    assert pb.load(tmp_path / "out", run=1).trials.equals(before.trials)


@pytest.mark.parametrize(
    ("read", "change"),
    [
        ("os.access(f'{drop}.txt', os.R_OK)", text("0.txt")),
        ("os.path.getsize('big.txt') * (drop == 0)", text("big.txt", "{:.9f}")),
        ("len(__import__('glob').glob(f'run{drop}/w.txt'))", text("run0/w.txt")),
    ],
)
def test_a_change_to_one_drop_alone_is_noticed(stored, twins, tmp_path, capsys, read, change):
    file = twins("", f"drop = link.seed[1]\nw = {read}")
    text("big.txt")(tmp_path, 1)
    stored(plugins=[file], drops=6)
    text("notes.txt")(tmp_path, "nothing that it reads")
    assert stored(plugins=[file], drops=6).computed == 0
    assert "notes.txt has changed. They still hold" in capsys.readouterr().err
    change(tmp_path, 1)
    assert stored(plugins=[file], drops=6).computed == 12


def test_a_change_at_one_point_alone_is_noticed(stored, twins, tmp_path, monkeypatch):
    file = twins("", "w = (link.power_db == 10) * float(os.environ['PRECOBENCH_TEST_WEIGHT'])")
    computed = []
    for value in ("0.1", "0.1", "0.1001"):
        monkeypatch.setenv("PRECOBENCH_TEST_WEIGHT", value)
        computed.append(stored("slnr", plugins=[file], link={"power_db": [0, 10, 20]}).computed)
    assert computed == [27, 0, 18]


def test_a_plugin_that_repeats_itself_only_as_a_solver_does_is_reused(stored, twins):
    file = twins("", "w = 1e-5 * np.random.default_rng().random()")
    assert stored(plugins=[file]).ranking["rank"].notna().all()
    assert stored(plugins=[file]).computed == 0


def test_a_path_parameter_covers_what_is_linked_into_it_or_read_beside_it(stored, tmp_path):
    class Model(pb.StatisticalPrecoder):
        name = "model"
        folder: Path

        def design(self, csi, link):  # the weights change nothing, so no spot check can tell
            (self.folder.parent / "beside.txt").read_text()
            return csi.factors[..., 0].T

    for name in ("a/beside.txt", "b/beside.txt", "disk/w.txt"):
        text(name)(tmp_path, name)
    for folder in (tmp_path / "a/model", tmp_path / "b/model"):
        folder.mkdir()
        (folder / "weights").symlink_to(tmp_path / "disk")
        (folder / "loop").symlink_to(".")

    def computed(place):
        table = {"name": "model", "folder": tmp_path / place / "model"}
        return stored(table, plugins=[Model]).computed

    assert [computed("a"), computed("a"), computed("b")] == [3, 0, 3]
    text("disk/w.txt")(tmp_path, "retrained")
    assert computed("b") == 3


def test_a_scenario_that_changes_out_of_sight_is_noticed(stored, monkeypatch):
    class Drawn(pb.Scenario):
        name = "drawn"

        def draw(self, rng, index):
            factors = rng.random((8, 64, 1)) * float(os.environ["PRECOBENCH_TEST_WEIGHT"])
            return pb.Drop.from_statistics(pb.Statistics.from_factors(factors))

    computed = []
    for scale in "112":
        monkeypatch.setenv("PRECOBENCH_TEST_WEIGHT", scale)
        computed.append(stored("slnr", "mrt", plugins=[Drawn], scenario={"name": "drawn"}).computed)
    assert computed == [6, 0, 6]


def test_undoing_an_edit_computes_nothing(stored, twins, tmp_path):
    file, computed = twins("", f"w = {READ}"), []
    for value in (0.1, 0.9, 0.1):
        text("w.txt")(tmp_path, value)
        computed.append(stored(plugins=[file]).computed)
    assert computed == [6, 6, 0]


@pytest.mark.parametrize(
    "body",
    [
        "print(link.seed, file=open(HERE / 'log.txt', 'a+'))",
        "if not (HERE / 'logs').exists(): (HERE / 'logs').mkdir()\n"
        "np.save(HERE / 'logs' / str(time.time_ns()), beams)",
        "list(HERE.glob('*.npy')); (HERE / f'{time.time_ns()}.log').write_text('')",
        "import tempfile\nwith tempfile.TemporaryDirectory() as d:\n"
        "    os.system(f'echo 1 > {d}/x'); open(f'{d}/x').read()",
        "import h5py; h5py.File(HERE / 'log.h5', 'w').close()",
        "import h5py\nwith h5py.File('log.h5', 'a') as f: f[str(time.time_ns())] = 1",
        "np.save('scratch.npy', beams); beams = np.load('scratch.npy')",
    ],
)
def test_what_a_plugin_only_writes_costs_no_rerun(stored, twins, body):
    file = twins("w = 0", body)
    assert not stored(plugins=[file]).failed and stored(plugins=[file]).computed == 0


def test_a_copy_of_a_project_does_not_pass_on_the_originals_files(stored, twins, tmp_path):
    file = twins("", f"w = {READ}", "first")
    text("w.txt")(file.parent, 0.1)
    stored(plugins=[file])
    text("w.txt")(shutil.copytree(file.parent, tmp_path / "second"), 0.9)
    assert stored(plugins=[tmp_path / "second" / file.name]).computed == 6


def test_reads_in_init_and_by_a_scenario_are_noticed(stored, tmp_path):
    class Built(pb.StatisticalPrecoder):
        name = "built"

        def __init__(self):
            self._shift = float((tmp_path / "w.txt").read_text())

        def design(self, csi, link):
            return csi.factors[..., 0].T + self._shift

    class Drawn(pb.Scenario):
        name = "drawn"

        def draw(self, rng, index):
            factors = np.full((8, 64, 1), float((tmp_path / "s.txt").read_text()))
            return pb.Drop.from_statistics(pb.Statistics.from_factors(factors))

    computed = []
    for shift, scale in ((1, 1), (1, 1), (2, 1), (2, 2)):
        text("w.txt")(tmp_path, shift)
        text("s.txt")(tmp_path, scale)
        computed.append(stored("slnr", Built, plugins=[Drawn], scenario={"name": "drawn"}).computed)
    assert computed == [6, 0, 3, 6]


def test_a_module_that_the_user_imported_first_is_known_by_its_data(
    stored, twins, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("precobench.keys.fingerprint.LOADED_AT", float("inf"))
    twins(f"w = {READ}", "")
    computed = []
    for value in (0.1, 0.1, 0.9):
        text("w.txt")(tmp_path, value)
        computed.append(stored(importlib.import_module("mine").Mine).computed)
        del sys.modules["mine"]
    assert computed == [3, 0, 3]


def test_a_file_edited_during_a_run_is_named(stored, twins, tmp_path):
    text("w.txt")(tmp_path, 1)
    file = twins("", f"w = {READ}\nos.system(f'echo {{w + 1}} >{{HERE}}/w.txt')")
    with pytest.warns(UserWarning, match="w.txt changed during the run"):
        stored(plugins=[file])


def test_an_edit_is_noticed_on_dask(stored, twins, tmp_path):
    distributed = pytest.importorskip("distributed")
    file, computed = twins("", f"w = {READ}"), []
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **quiet) as cluster:
        for value in (0.1, 0.1, 0.9):
            text("w.txt")(tmp_path, value)
            options = {"workers": None, "scheduler": cluster.scheduler_address}
            computed.append(stored(plugins=[file], **options).computed)
    assert computed == [6, 0, 6]
