"""A built wheel and a scaffolded plugin, in a clean environment outside the checkout."""

import subprocess
import sys

import pandas as pd
import pytest
from uv import find_uv_bin


@pytest.mark.slow
def test_a_scaffolded_package_installs_and_runs(cli, root, tmp_path, write, monkeypatch):
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # it would turn timing off

    def call(*words):
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert cli("new", "acme-beams", "--package").status == 0
    tested = call(sys.executable, "-m", "pytest", "acme-beams", "--benchmark-max-time=0")
    assert "5 passed" in tested and "benchmark 'suite, users = 4': 2 tests" in tested

    uv, command = find_uv_bin(), tmp_path / "env" / "bin" / "precobench"
    call(uv, "build", "--wheel", "--out-dir", "dist", root)
    call(uv, "venv", "--python", sys.executable, "env")
    call(uv, "pip", "install", "--python", "env", *tmp_path.glob("dist/*.whl"), "./acme-beams")
    row = next(line for line in call(command, "list").splitlines() if line.startswith("acme-beams"))
    assert row.split() == ["acme-beams", "statistical", "precobench-plugin-acme-beams", "0.1.0"]

    (data,) = tmp_path.glob("env/lib/*/site-packages/precobench_plugins/suites/data")
    assert "OpenStreetMap" in (data / "README.md").read_text(encoding="utf-8")
    scenario = f"[scenario]\nname = 'path-list'\nfile = '{data / 'munich_paths.csv'}'"
    suite = write("mine.toml", f"drops = 2\n{scenario}\n[[precoder]]\nname = 'acme-beams'")
    call(command, "run", suite, "--workers", "1", "--no-report")
    summary = pd.read_csv(tmp_path / "results" / "mine" / "summary.csv")
    assert summary.query("metric == 'sum_rate'")["mean"].item() > 1

    # It joins by its name, by its installed file, and by the file that it was installed from.
    small = ("--drops", "2", "--set=users=2", "--no-report", "--workers", "1")
    module = "precobench_plugin_acme_beams/__init__.py"
    for plugin in ("acme-beams", data.parents[2] / module, f"acme-beams/src/{module}"):
        assert "acme-beams" in call(command, "run", "search", "--plugin", plugin, *small)
    timed = call(command, "time", "search", *small[:3], "--benchmark-histogram=h")
    assert "Exhaustive" in timed and list(tmp_path.glob("h-*.svg"))
