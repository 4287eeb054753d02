"""What release a91bf5d promised. Nothing in this folder is ever edited: mend the product."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import precobench as pb

HERE = Path(__file__).parent


def test_the_released_program_gives_the_released_numbers(tmp_path):
    done = subprocess.run(
        [sys.executable, HERE / "program.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found, released = (json.loads((f / "numbers.json").read_text()) for f in (tmp_path, HERE))
    if not shutil.which("octave-cli"):
        del released["octave: released"]
    assert found.keys() == released.keys()
    for name, values in released.items():
        rtol, atol = (1e-4, 1e-6) if name.startswith("about") else (1e-8, 1e-10)
        np.testing.assert_allclose(found[name], values, rtol=rtol, atol=atol, err_msg=name)


@pytest.fixture
def stored(tmp_path):
    shutil.copy(HERE / "results.sqlite", tmp_path)
    return pb.load(tmp_path)


def test_the_released_store_opens_whole(stored):
    expected = pd.read_csv(HERE / "trials.csv", keep_default_na=False, na_values=[""])
    found = stored.trials
    assert set(found["message"]) == {""}
    for name in expected.columns.drop(["user_rates", "message"]):
        if pd.api.types.is_float_dtype(expected[name]):
            np.testing.assert_allclose(found[name].astype(float), expected[name], rtol=1e-12)
        else:
            assert list(found[name]) == list(expected[name]), name
    rates = [json.loads(text) for text in expected["user_rates"].dropna()]
    assert [list(each) for each in found["user_rates"].dropna()] == rates
    assert len(pb.load(stored.folder, run=1).trials) == len(found)


def test_the_released_store_makes_every_file_of_its_report(stored):
    stored.report()
    for name in (HERE / "files.txt").read_text().splitlines():
        assert (stored.folder / name).stat().st_size, name
    assert {path.stem for path in stored.folder.glob("figures/*.pdf")} >= set(stored.figures)
