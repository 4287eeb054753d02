"""What release cc03560 promised. Nothing in this folder is ever edited: mend the product."""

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
    assert found.keys() == released.keys()
    for name, values in released.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-9, atol=1e-11, err_msg=name)


@pytest.fixture
def stored(tmp_path):
    shutil.copy(HERE / "results.sqlite", tmp_path)
    return pb.load(tmp_path)


def test_the_released_store_opens_whole(stored):
    expected = pd.read_csv(HERE / "trials.csv", keep_default_na=False, na_values=[""])
    found = stored.trials
    for name in expected.columns.drop("user_rates"):
        if pd.api.types.is_float_dtype(expected[name]):
            np.testing.assert_allclose(found[name].astype(float), expected[name], rtol=1e-12)
        else:
            assert list(found[name].fillna("")) == list(expected[name].fillna("")), name
    rates = [json.loads(text) for text in expected["user_rates"].dropna()]
    np.testing.assert_array_equal(found["user_rates"].dropna().tolist(), rates)


def test_the_released_store_makes_its_report(stored):
    page = stored.report().read_text(encoding="utf-8")
    assert all(label in page for label in set(stored.trials["label"]))
    assert (stored.folder / "figures" / "beam-patterns.pdf").stat().st_size
