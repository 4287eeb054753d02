"""A program written against release cc03560. Do not edit.

Run in an empty folder, it writes numbers.json and the store `study/results.sqlite`. The copies
beside this file were written by that release.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import precobench as pb
from precobench.testing import Finding, assert_conforms, check
from precobench_plugins.precoders.bs_sbf import analysis

HERE = Path(__file__).parent
PLUGIN = HERE / "plugin.py"
QUIET = {"workers": 0, "report": False, "progress": False}
HEAD = ["suite", "precoder", "label"]
ESTIMATE = ["mean", "stderr", "ci_low", "ci_high", "drops"]
SCORES = ["sum_rate", "min_rate", "fairness", "ber", "radiated_power", "peak_power", "overhead"]
SCORES += ["unserved", "exact", "bit_errors", "bits", "fades"]
# WMMSE's numbers may be improved. The other two rest on a solver's path, which its version changes.
UNPINNED = ["my-wmmse", "my-tsbf", "my-max-ergodic"]
numbers = {}


def record(name, values):
    numbers[name] = pd.DataFrame(values).to_numpy(dtype=float, na_value=np.nan).ravel().tolist()


def record_rates(name, results):
    assert not results.failed, results.problems
    record(name, results.trials.query("precoder not in @UNPINNED")["sum_rate"])


def command(*words, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "precobench", *map(str, words)], capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def study():
    results = pb.run("study", out="study", plugins=[PLUGIN], fresh=True, **QUIET)
    assert isinstance(results, pb.Results) and results.folder == Path("study")
    assert results.computed == len(results.trials) and results.failed == 0
    assert [claim.verdict for claim in results.claims] == ["holds"]
    assert pb.run("study", out="study", plugins=PLUGIN, **QUIET).computed == 0
    results = pb.load("study")

    trials = results.trials[[*HEAD, "power_db", "drop", "status", "message", "design_time"]]
    assert (trials.query("status == 'ok'")["design_time"] > 0).all()
    for label, rows in results.trials.query("precoder not in @UNPINNED").groupby("label"):
        record(f"trials of {label}", rows[SCORES])
        record(f"user rates of {label}", rows["user_rates"].dropna().tolist())
    told = ["power", "blocks", "noise", "ratio", "trained", "full", "steps", "proposition_1"]
    record("diagnostics", results.trials[[f"diagnostics.{name}" for name in told]].mean())
    record("swept bits", results.trials["precoder.bits"].dropna())

    summary = results.summary[[*HEAD, "power_db", "metric", *ESTIMATE, "failed"]]
    for metric in ("sum_rate", "min_rate", "fairness", "ber", "unserved", "radiated_power"):
        rows = summary[(summary["metric"] == metric) & ~summary["precoder"].isin(UNPINNED)]
        record(f"summary of {metric}", rows[["mean", "drops", "failed"]])
    rows = summary.query("metric == 'sum_rate' and precoder not in @UNPINNED")
    record("intervals", rows[ESTIMATE])
    ranking = results.ranking[[*HEAD, "power_db", "kind", "rank", *ESTIMATE, "note"]]
    ranking = ranking.sort_values(["label", "power_db"])
    assert ((ranking["note"] == "") == ranking["rank"].notna()).all()
    record("ranked", ranking["rank"].notna())
    record("kinds", ranking["kind"].map(["statistical", "trained", "perfect"].index))
    pair = results.comparisons.query("label == 'uneven-slnr' and rival == 'on-grid'")
    record("comparison", pair[["difference", *ESTIMATE[1:]]])
    assert pair["p_value"].between(0, 1).all() and pair["significant"].dtype == bool
    problems = results.problems[[*HEAD, "status", "count", "message", "trial", "traceback"]]
    record("skips", problems.query("precoder not in @UNPINNED")["count"])


def scenarios():
    rng = np.random.default_rng(0)
    channels = rng.standard_normal((3, 6, 8, 4)).view(complex)
    np.savez("h.npz", re=channels.real, im=channels.imag)
    rows = [f"{n % 5},{7 * n - 50},{80 + n},{-n}" for n in range(15)]
    Path("paths.csv").write_text("\n".join(["user,azimuth_deg,zenith_deg,power_db", *rows]))
    Path("loading.txt").write_text("2.5")
    small = {"antennas": 16, "users": 3}
    tables = [
        {"name": "believed", "form": ["paths", "covariances", "samples"], **small},
        {"name": "clustered", "grid": 12, **small},
        {"name": "multipath", "paths": 3, "sector_deg": 40, **small},
        {"name": "local-scattering", "spread_deg": 5, "sector_deg": 40, **small},
        {
            "name": "path-list",
            "file": "paths.csv",
            "boresight_deg": 10,
            "normalize": False,
            **small,
        },
        {"name": "channel-file", "file": "h.npz", "variable": "re", "imaginary": "im"}
        | {"axes": "drop,block,antenna,user", "convention": "y=Hx", "normalize": True}
        | {"history": 3, "antennas": 6, "users": 2},
    ]
    precoders = [{"name": ["slnr", "zfbf", "mrt"]}, {"name": "loaded", "weights": "loading.txt"}]
    classes = plugin_classes()
    for table in tables:
        name = table["name"] if table["name"] == "believed" else f"my-{table['name']}"
        suite = {"blocks": 5, "scenario": table | {"name": name}, "precoder": precoders}
        given = [classes[name], classes["loaded"]]
        record_rates(name, pb.run(suite, plugins=given, drops=2, **QUIET))
    suite = {"scenario": {"name": "my-rayleigh", **small}, "precoder": [{"name": "rzf"}]}
    record_rates("rayleigh", pb.run(suite, plugins=[classes["my-rayleigh"]], drops=2, **QUIET))
    record_rates("array", pb.run({"precoder": precoders[:1]}, channels=channels, **QUIET))

    suite = {"scenario": {"name": "sparse-ula", **small}, "precoder": [{"name": "slnr"}]}
    changes = {"uplink.estimator": ["pilots", "semi-blind"], "uplink.blocks": 10}
    assert not pb.run(suite, overrides=changes, drops=1, **QUIET).failed
    record_rates("simulated", pb.run(suite | {"scoring": "monte-carlo"}, drops=2, **QUIET))
    precise = pb.run(suite, drops=4, precision=1e-9, max_drops=12, scheduler=None, **QUIET)
    assert precise.summary["drops"].max() == 12

    Path("four.believed").write_text("4")
    assert tomllib.loads(pb.inspect("four.believed", plugins=[PLUGIN]))["scenario"]["users"] == 4
    assert tomllib.loads(pb.inspect("paths.csv"))["scenario"]["name"] == "path-list"


def plugin_classes():
    sys.path.insert(0, str(HERE))
    import plugin

    return {cls.name: cls for cls in (*plugin.PRECODERS, *plugin.SCENARIOS)}


def shipped():
    names = ["quickstart", "munich", "paper", "leaderboard", "optimality", "ergodic-gain", "uplink"]
    assert set(names) <= set(command("list").split())
    for name in names[:2]:
        trials = pb.run(name, drops=2, overrides={"link.power_db": [0, 40]}, **QUIET).trials
        record(name, trials.query("precoder != 'tsbf'")["sum_rate"])


def physics():
    factors = pb.ULA(16).steering([[-0.5, 0.1], [0.1, 0.6]], 0.9) / np.sqrt(2)
    record("ergodic_rates", pb.ergodic_rates(factors, 7 * pb.ULA(16).steering([-0.5, 0.6])))
    record("expected_log", pb.expected_log([[1.0, 2.0], [30.0, 0.0]]))
    nodes, weights = pb.log_quadrature(10.0)
    record("log_quadrature", [weights @ (1 - 1 / (1 + 10 * nodes))])
    arguments = ([[0.5, 0.4, 0.1], [0.2, 0.1, 0.7]], [[0], [2]], 1000)
    for name in ("proposition_1", "corollary_1", "low_snr_limit", "high_snr_limit"):
        record(name, getattr(analysis, name)(*arguments))
    record("approximation", [analysis.approximate_sum_rate(*arguments, pooled=False)])
    link = pb.Link(antennas=4, users=2, power_db=10, coherence=20, seed=1)
    record("link", [link.power, link.rng.random()])


def checks_and_errors():
    classes = plugin_classes()
    assert_conforms(classes["loaded"], bits=8)
    assert_conforms(classes["naive-rzf"])
    findings = check("slnr")
    assert all(isinstance(f, Finding) and f.status == "passed" for f in findings)
    assert (findings[0].plugin, findings[0].check, findings[0].message) == ("slnr", "shapes", "")
    try:
        pb.run("no-such-suite")
    except pb.InputError:
        return
    raise AssertionError("an unknown suite was accepted")


def commands():
    assert command("--version").startswith("precobench ")
    assert "beams" in command("list", "bs-sbf-fs")
    for kind in ("statistical", "trained", "perfect", "scenario"):
        command("new", f"a-{kind}", "--kind", kind)
    command("new", "a-package", "--package")
    command("check", "a_perfect.py", "--set", "loading=2")
    assert "[scenario]" in command("inspect", "paths.csv", "--plugin", PLUGIN)

    Path("picky.py").write_text(
        "import precobench as pb\n"
        "class Picky(pb.StatisticalPrecoder):\n"
        "    name = 'picky'\n"
        "    def design(self, csi, link):\n"
        "        return csi.factors[..., 0].T * (1 / (int(link.power_db) - 20))\n"
        "@pb.hookimpl\n"
        "def precobench_precoders():\n"
        "    return [Picky]\n"
    )
    Path("mine.toml").write_text("[scenario]\nname = 'multipath'\n[[precoder]]\nname = 'rzf'")
    command(
        *("run", "mine.toml", "--out", "mine", "--workers", 1, "--drops", 2, "--timeout", 100),
        *("--plugin", "picky.py", "--set", "link.power_db=0,20", "--set", "users=2"),
        *("--set", "rzf.csi=perfect,trained", "--set", "precoder.allocation=joint"),
        *("--precision", 100, "--max-drops", 2, "--fresh", "--no-report"),
        status=1,
    )
    record("summary.csv", pd.read_csv("mine/summary.csv").query("metric == 'sum_rate'")[ESTIMATE])
    failing = pb.load("mine").problems["trial"].item()
    command("replay", "mine", failing, status=1)
    record("replay", [pb.replay("mine", "1:0", plugins=(), channels=None)["sum_rate"]])
    command("report", "mine")
    for name in ("report.html", "ranking.tex", "figures/sum_rate.pdf", "figures/sum_rate.csv"):
        assert Path("mine", name).stat().st_size
    command("run", "gone.toml", status=2)


if __name__ == "__main__":
    for part in (study, scenarios, shipped, physics, checks_and_errors, commands):
        part()
    lines = [f"{json.dumps(name)}: {json.dumps(values)}" for name, values in numbers.items()]
    Path("numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
