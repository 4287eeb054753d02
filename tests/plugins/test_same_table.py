"""Noise of 1e-15 in a drop moves no built-in's rate. benchmarks/same_table.py tries much more."""

import runpy
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="module")
def bench(root):
    return SimpleNamespace(**runpy.run_path(str(root / "benchmarks" / "same_table.py")))


@pytest.fixture(scope="module")
def competitors(bench):
    return dict(bench.entries(every_mode=False))


CASES = [
    ("white", 2),
    ("cdl-a", 1),
    ("tr38901", 2),
    ("on the DFT", 1),
    ("multipath", 1),
]


@pytest.mark.slow
def test_no_built_in_turns_on_rounding_error(bench, competitors):
    changes = {}
    for channels, each in CASES:
        clean, noisy = (
            bench.table(competitors, [channels], [0], [each], noisy=noisy)
            for noisy in (False, True)
        )
        changes |= bench.changes(clean, noisy)
    assert {key: each for key, each in changes.items() if each > 1e-4} == {}
    assert any(changes.values())  # so the noise did reach the rates
    scored = {word for key in changes for word in key.split()}
    assert scored >= {*bench.CATALOG.precoders, *bench.CATALOG.schemes}
