import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import precobench as pb
from precobench.store.database import Store
from precobench.store.folder import exclusive


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def set_up_stranger(folder, run):
    (folder / "thesis.tex").write_text("mine")


def set_up_other_database(folder, run):
    with closing(sqlite3.connect(folder / "results.sqlite")) as database:
        database.execute("CREATE TABLE theirs (x)")


def set_up_newer_format(folder, run):
    run("slnr", out=folder)
    with closing(sqlite3.connect(folder / "results.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")


@pytest.mark.parametrize(
    ("set_up", "message"),
    [
        (set_up_stranger, "not empty"),
        (set_up_other_database, "not written by precobench"),
        (set_up_newer_format, "newer format 3"),
    ],
)
def test_a_folder_that_is_not_ours_is_refused_untouched(run, tmp_path, set_up, message):
    set_up(tmp_path, run)
    before = contents(tmp_path)
    with pytest.raises(pb.InputError, match=message):
        run("slnr", out=tmp_path)
    with pytest.raises(pb.InputError):
        pb.load(tmp_path)
    assert contents(tmp_path) == before


def test_a_second_run_on_one_folder_is_refused(run, tmp_path):
    with exclusive(tmp_path), pytest.raises(pb.InputError, match="Another precobench command"):
        run("slnr", out=tmp_path)
    assert run("slnr", out=tmp_path).computed == 3


@pytest.mark.slow
def test_a_full_disk_loses_nothing(run, rates, tmp_path, monkeypatch):
    def limited(self, connection):
        connection.execute("PRAGMA max_page_count = 16")  # SQLite then reports a full disk
        self._db = connection

    with monkeypatch.context() as patch:
        patch.setattr(Store, "__init__", limited)
        with pytest.raises(pb.InputError, match="disk is full"):
            run("dft-slnr", drops=600, out=tmp_path)
    saved = len(pb.load(tmp_path).trials)
    resumed = run("dft-slnr", drops=600, out=tmp_path)
    assert 0 < saved == 600 - resumed.computed
    np.testing.assert_array_equal(
        rates(resumed, "dft-slnr"), rates(run("dft-slnr", drops=600), "dft-slnr")
    )


def test_a_format_1_store_opens_whole(root, tmp_path):
    fixture = root / "tests" / "data" / "format-1"
    shutil.copy(fixture / "results.sqlite", tmp_path)
    results = pb.load(tmp_path)
    expected = pd.read_csv(fixture / "summary.csv")
    assert list(results.summary["label"]) == list(expected["label"])
    numbers = ["mean", "stderr", "ci_low", "ci_high", "drops", "failed"]
    np.testing.assert_allclose(results.summary[numbers].astype(float), expected[numbers], rtol=1e-9)
    assert results.trials["status"].value_counts().to_dict() == {
        "ok": 18,
        "skipped": 6,
        "failed": 6,
    }
    assert results.trials["diagnostics.proven_optimal"].sum() == 6
    assert "ZeroDivisionError" in results.problems["traceback"].iloc[-1]
    assert results._suites[0].cells[0][0].pattern.gains.shape == (257,)


def test_a_format_2_store_opens_whole(root, tmp_path):
    fixture = root / "tests" / "data" / "format-2"
    shutil.copy(fixture / "results.sqlite", tmp_path)
    results, expected = pb.load(tmp_path), pd.read_csv(fixture / "summary.csv")
    found = results.summary.set_index(["label", "metric"]).loc[
        list(zip(expected["label"], expected["metric"], strict=True))
    ]
    np.testing.assert_allclose(found[["mean", "ci_high"]], expected[["mean", "ci_high"]], rtol=1e-9)
    notes = results.ranking.set_index("label")["note"]
    assert notes["counter"].startswith("keeps state") and notes["dpc"] == "bound: sum capacity"
    assert notes["rzf (bits=16)"].startswith("over the cap")
    assert len(pb.load(tmp_path, run=1).trials) == len(results.trials) * 2 / 3
