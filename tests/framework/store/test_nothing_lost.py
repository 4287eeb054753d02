import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import precobench as pb

SUITE = "drops = 300\n[scenario]\nname = 'multipath'\nantennas = 8\n[[precoder]]\nname = 'dft-slnr'"
QUICK = ("--workers", 0, "--no-report", "--out", "out")


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-8192])


def zero_a_page(path):
    data = path.read_bytes()
    path.write_bytes(data[:-8192] + bytes(4096) + data[-4096:])


def spoil_a_value(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE trials SET diagnostics = '{x' WHERE drop_index = 7")


@pytest.mark.parametrize("damage", [cut_short, zero_a_page, spoil_a_value])
def test_a_damaged_store_loses_no_output_and_can_be_rescued(cli, write, tmp_path, damage):
    suite, out = write("mine.toml", SUITE), tmp_path / "out"
    cli("run", suite, *QUICK)
    whole = pb.load(out).trials["sum_rate"]
    (out / "report.html").write_text("the report")
    damage(out / "results.sqlite")
    for words in (("run", suite, *QUICK), ("report", "out")):
        done = cli(*words)
        assert done.status == 2 and "is damaged" in done.err and "precobench rescue out" in done.err
    assert (out / "report.html").read_text() == "the report" and (out / "summary.csv").exists()

    assert cli("rescue", "out").status == 0 and (out / "results.sqlite.damaged-1").exists()
    saved = len(pb.load(out).trials)
    assert 200 < saved < 300 and f"{300 - saved} trials computed" in cli("run", suite, *QUICK).out
    np.testing.assert_array_equal(pb.load(out).trials["sum_rate"], whole)


def test_a_report_that_fails_leaves_the_old_one(stored, tmp_path, monkeypatch):
    stored("slnr")
    (tmp_path / "out" / "report.html").write_text("the report")
    monkeypatch.setattr("precobench.reports.writer.save_charts", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        stored("zfbf", report=True)
    assert (tmp_path / "out" / "report.html").read_text() == "the report"


def test_every_run_can_be_listed_loaded_and_reported(cli, write, monkeypatch):
    monkeypatch.setattr("precobench.reports.writer.charts_by_name", lambda suites: {})
    cli("run", suite := write("mine.toml", SUITE), *QUICK, "--drops", 9)
    assert "report out --run 1" in cli("run", suite, *QUICK, "--drops", 2, "--fresh").out
    assert [line.split()[0] for line in cli("runs", "out").out.splitlines()[2:]] == ["1", "2"]
    assert [len(pb.load("out", run=run).trials) for run in (1, 2, None)] == [9, 2, 2]
    assert cli("report", "out", "--run", 1).status == 0
    assert set(pd.read_csv("out/summary.csv")["drops"]) == {9}
    assert pb.replay("out", "1:8")["sum_rate"] == pb.load("out", run=1).trials["sum_rate"][8]
    for run in (0, 3):
        assert "runs 1 to 2" in cli("report", "out", "--run", run).err


def test_an_old_store_is_migrated_by_a_run_and_by_nothing_else(run, root, tmp_path):
    path = tmp_path / "results.sqlite"
    shutil.copy(root / "tests/data/format-1/results.sqlite", path)
    original, trials = path.read_bytes(), pb.load(tmp_path).trials
    assert path.read_bytes() == original
    assert run("slnr", out=tmp_path).computed == 3
    assert pb.load(tmp_path, run=1).trials.equals(trials)
