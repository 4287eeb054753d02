"""A program written against release a91bf5d, which uses what that release added. Do not edit.

Run in an empty folder, it writes numbers.json and the store `study/results.sqlite`. The copies
beside this file were written by that release, and so were trials.csv and files.txt, which hold
the store's trials and the names of its report's files. A number whose name starts with "about"
comes from an iteration. One that turns on a tie, a repeated eigenvalue or a solver is left out.
"""

import io
import json
import runpy
import shutil
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import plugin
from scipy.io import loadmat, netcdf_file, savemat

import precobench as pb
from precobench.testing import assert_conforms, check

HERE = Path(__file__).parent
PLUGIN = HERE / "plugin.py"
QUIET = {"workers": 0, "report": False, "progress": False}
CLASSES = {cls.name: cls for cls in plugin.PRECODERS}
OTHERS = [*plugin.SCHEMES, *plugin.METRICS, *plugin.SCENARIOS]
SMALL = {"name": "multipath", "antennas": 8, "users": 3, "paths": 3}
ITERATIVE = ("wmmse", "dpc")
numbers = {}


def record(name, values):
    assert name not in numbers, name
    values = np.asarray(pd.DataFrame(values).astype(complex) if hasattr(values, "iloc") else values)
    parts = [values.real, values.imag] if values.imag.any() else values.real
    numbers[name] = [float(f"{each:.13g}") for each in np.ravel(parts)]


def record_trials(name, trials, columns=("sum_rate",)):
    for precoder, rows in trials.groupby("precoder"):
        about = "about " * precoder.endswith(ITERATIVE)
        record(f"{about}{name}: {precoder}", rows[list(columns)].astype(float))


def run(name, scenario, *tables, columns=("sum_rate",), link=(), top=(), **options):
    """With no name, the trials must succeed but their numbers are not kept."""
    tables = [each if isinstance(each, dict) else {"name": each} for each in tables]
    names = {each for table in tables for each in np.ravel(table["name"])}
    given = [*OTHERS, *(CLASSES[each] for each in sorted(names & set(CLASSES)))]
    suite = {"drops": 2, "blocks": 6, "link": dict(link), "precoder": tables, **dict(top)}
    suite |= {"scenario": scenario} if scenario else {}
    results = pb.run(suite, plugins=given + options.pop("plugins", []), **QUIET, **options)
    assert set(results.trials["status"]) == {"ok"}, results.problems["message"].tolist()
    if name:
        record_trials(name, results.trials, columns)
    return results


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def run_each(name, scenarios, precoder):
    """As one folder of suites, which is quicker than a run for each."""
    Path(name).mkdir()
    for number, table in enumerate(scenarios):
        table = table | ({"file": f"../{table['file']}"} if "file" in table else {})
        suite = {"drops": 2, "blocks": 6, "scenario": table, "precoder": [{"name": precoder}]}
        lines = [f"{key} = {toml(value)}" for key, value in suite.items()]
        Path(name, f"{number:02}.toml").write_text("\n".join(lines))
    given = [*plugin.SCENARIOS, *filter(None, [CLASSES.get(precoder)])]
    trials = pb.run(name, plugins=given, **QUIET).trials
    assert set(trials["status"]) == {"ok"} and trials["suite"].nunique() == len(scenarios)
    for number, (_, rows) in enumerate(trials.groupby("suite", sort=False)):
        record(f"{name} {number}", rows["sum_rate"])


def command(*words):
    """`python -m precobench`, in this process to save its imports."""
    sys.argv, printed = ["precobench", *map(str, words)], io.StringIO()
    try:
        with redirect_stdout(printed):
            runpy.run_module("precobench", run_name="__main__")
    except SystemExit as leaving:
        assert not leaving.code, (words, printed.getvalue())
    return printed.getvalue()


def is_refused(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except pb.InputError:
        return True
    return False


def study():
    results = pb.run("study", out="study", plugins=[PLUGIN], **QUIET)
    assert results.failed == 0 and len(results.claims) == 3
    assert pb.run("study", out="study", plugins=[PLUGIN], **QUIET).computed == 0
    results = pb.load("study", run=1)
    columns = ["sum_rate", "weighted_sum_rate", "outage", "feedback_bits", "antenna_load"]
    columns += ["overhead", "measured.pilot_power", "csi.bits", "exact"]
    columns += [f"diagnostics.{name}" for name in ("layers", "limit", "cap", "tdd", "noise")]
    record_trials("study", results.trials, columns)
    ranking = results.ranking.sort_values(["suite", "label", "power_db"])
    record("ranked", ranking["rank"].notna())
    record("about the share of capacity", ranking["share_of_capacity"].astype(float))
    assert {"outage"} <= set(ranking["metric"]) & set(results.comparisons["metric"])
    rows = results.summary.query("metric == 'outage'").sort_values(["label", "power_db"])
    record("intervals", rows[["mean", "stderr", "ci_low", "ci_high"]])
    axes = results.figure(results.figures[0])
    axes.figure.savefig(io.BytesIO(), format="pdf")
    assert axes.get_lines() and results.figure().get_ylim() == results.figure("outage").get_ylim()


def schemes():
    told = ("sum_rate", "overhead", "feedback_bits")
    tables = [
        {"name": "signs", "decoding": ["bare", "stated", "by-block"], "quantize": [True, False]},
        {"name": ["columns", "reciprocal", "doubtful"]},
        {"name": "noisy", "error": 0.3},
        {"name": "my-rvq", "bits": 5, "free_pilots": [False, True]},
        {"name": "my-tdd", "pilots": [2, 3], "uplink_db": 10},
        {"name": "my-omp", "pilots": 6, "bits": 18, "paths": 3, "sector_deg": 60}
        | {"unit_atoms": [True, False]},
        {"name": "my-known-paths", "bits": ["unlimited", 18], "paths": 3, "sector_deg": 60},
        {"name": "my-lmmse", "pilots": 3, "bits": ["unlimited", 9], "sounding": ["mixed", "eigen"]},
    ]
    robust = [{"name": "my-robust-slnr"}, {"name": "my-robust-wmmse", "iterations": 10}]
    robust = [each | {"csi": ["my-statistics", "tdd"]} for each in robust]
    trials = run("", SMALL, {"name": ["cautious", "rzf"], "csi": tables}, *robust).trials
    for scheme, rows in trials.groupby("csi"):
        record_trials(f"on {scheme}", rows, told)
    optimized = {"name": "lmmse", "pilots": 2, "sounding": "optimized"}
    run("", SMALL, {"name": "my-jsdm", "groups": 2, "dominant": 0.9, "csi": optimized})
    caps = {"feedback_bits": [4, "unlimited"]}
    capped = run("capped", SMALL, {"name": "zf", "csi": "rvq"}, link=caps).ranking
    record("under the cap", capped.sort_index()["rank"].notna().sum())
    assert capped["link.feedback_bits"].nunique() == 2
    changes = {"csi.bits": [3, 4], "signs.pilots": 2}
    run("set", SMALL, {"name": "mrt", "csi": ["rvq", "signs"]}, overrides=changes)
    assert is_refused(run, "", SMALL, {"name": "zf", "csi": {"name": "signs", "pilots": 9}})


def precoders():
    filled = {"name": ["mrt", "zf", "rzf"], "allocation": "water-filling"}
    run("one antenna", SMALL, filled, "my-bd", "my-greedy-zf", "my-dpc", "my-wmmse", "either")
    sparse = {"name": "first-paths", "antennas": 16, "users": 3, "gain": "per-antenna"}
    run("selections", sparse, "loudest", "in-turn", {"name": "slnr", "unsquared": True})
    metrics = {"metrics": ["my_hottest_antenna", "hottest_antenna", "geometric_mean_rate"]}
    columns = ["weighted_sum_rate", "my_geometric_mean_rate", *metrics["metrics"]]
    top = metrics | {"rank_by": "my_geometric_mean_rate"}
    weighed = {"weights": [[4, 1, 2], [1, 0, 1]]}
    run("weights", SMALL, "rzf", "wmmse", "dpc", "successive", link=weighed, top=top)
    limited = {"antenna_limit": 1, "weights": [2, 1, 1]}
    run("limit", SMALL, "rzf", "wmmse", "steady", link=limited, top=top, columns=columns)
    run("", SMALL, {"name": "robust-wmmse", "iterations": 2}, "greedy-zf", link=limited)


def several_antennas():
    two = SMALL | {"user_antennas": 2, "paths": 5}
    names = ["bd", "mrt", "zf", "rzf", "greedy-zf", "wmmse", "layered"]
    equal = {"name": "bd", "allocation": "equal"}
    run("layers", two, {"name": names, "layers": [1, 2]}, equal, "dpc", "either", "steady")
    csi = ["trained", "noisy", "tdd", "columns", "signs", "reciprocal"]
    robust = {"name": "robust-wmmse", "csi": "tdd", "layers": 2}
    run("their estimates", two, {"name": "layered", "csi": csi}, "end-to-end", robust)
    run("", two, "for-vectors", "my-bd", {"name": "rzf", "csi": ["rvq", "lmmse"]})
    table = {"name": "line-of-sight", "gain": 2, "antennas": 8, "users": 2, "user_antennas": [1, 2]}
    run("forms", table | {"form": ["factors", "paths", "statistics", "samples"]}, "steady", "mrt")
    channels = plugin.gaussian(np.random.default_rng(1), 2, 4, 6, 2, 2)
    run("five axes", None, "bd", channels=channels)


def standards():
    reports = [
        {"name": "my-nr-type-1", "mode": [1, 2], "rank": 1},
        {"name": "my-nr-type-2", "beams": 2, "phases": [4, 8], "subband_amplitude": [False, True]},
    ]
    sighted = {"name": "line-of-sight", "antennas": 8, "users": 2}
    run("nr", sighted, {"name": "rzf", "csi": reports}, columns=("sum_rate", "feedback_bits"))
    channels = plugin.gaussian(np.random.default_rng(2), 2, 6, 8, 2)
    stated = {"name": "nr-type-1", "n1": 2, "n2": 2}
    run("stated panel", None, {"name": "zf", "csi": stated}, channels=channels)
    panel = {"users": 2, "rows": 2, "columns": 2, "downtilt_deg": 5, "sector_deg": 40}
    system = panel | {"name": "my-tr38901", "polarizations": [1, 2], "carrier_ghz": 3}
    models = system | {"model": ["uma", "umi", "rma"], "gain": "per-antenna"}
    system |= {"model": "rma", "los": [True, False], "indoor": 0.5, "building_loss": "low"}
    system |= {"min_distance_m": 40, "max_distance_m": 90, "bs_height_m": 30, "user_height_m": 2}
    system |= {"element": "isotropic", "normalize": False}
    run("path loss", system, "steady", link={"power_db": 110})
    cdl = panel | {"name": "my-cdl", "model": ["a", "d"]}
    run_each("models", [models, cdl, cdl | {"bearings_deg": [-20, 30]}], "steady")
    both = {"name": "rzf", "csi": ["nr-type-1", "nr-type-2"]}
    run("", cdl | {"model": "c", "user_antennas": 2}, both, "dft-slnr")


def channel_files():
    channels = plugin.gaussian(np.random.default_rng(3), 4, 2, 6)
    parts = np.stack([channels.real, channels.imag], axis=-1)
    cell = np.empty(4, dtype=object)
    cell[:] = list(channels)
    savemat("struct.mat", {"data": {"H": channels}, "c": cell})
    savemat("v4.mat", {"H": channels.reshape(4, 12)}, format="4")
    with h5py.File("parts.h5", "w") as file:
        file["group/H"] = parts
    with netcdf_file("parts.nc", "w") as file:
        for name, size in zip("duap", parts.shape, strict=True):
            file.createDimension(name, size)
        file.createVariable("H", "d", tuple("duap"))[:] = parts
    np.savez("pair.npz", H_real=channels.real, H_imag=channels.imag)
    np.save("taps.npy", np.stack([0.25 * channels, 0.75 * channels], axis=-1)[:, None])
    np.save("gaps.npy", np.concatenate([channels, np.full((1, 2, 6), np.nan)]))
    np.savetxt("re.csv", channels.real.reshape(4, 12), delimiter=",")
    np.savetxt("im.csv", channels.imag.reshape(4, 12), delimiter=",")
    np.savetxt("complex.txt", channels.reshape(4, 12))
    rows = [" ".join(f"({z.real},{z.imag})" for z in row) for row in channels.reshape(4, 12)]
    head = "# Created by Octave 7.3.0\n# name: H\n# type: complex matrix\n# rows: 4\n# columns: 12"
    Path("octave.mat").write_text("\n".join([head, *rows, ""]))
    flat, split = {"axes": "drop,user[2]*antenna"}, {"axes": "drop,user,antenna,part"}
    common = {"name": "channel-file", "axes": "drop,user,antenna", "convention": "y=Hx"}
    tables = [
        {"file": "struct.mat", "variable": "data.H"},
        {"file": "struct.mat", "variable": "c"},
        {"file": "v4.mat", **flat},
        {"file": "parts.h5", "variable": "group/H", **split},
        {"file": "parts.nc", **split},
        {"file": "pair.npz"},
        {"file": "taps.npy", "axes": "drop,0,user,antenna,path"},
        {"file": "gaps.npy", "leave_out_nan": True},
        {"file": "re.csv", "imaginary_file": "../im.csv", **flat},
        {"file": "complex.txt", **flat},
        {"file": "octave.mat", **flat},
        {"file": "gaps.npy", "leave_out_nan": True, "axes": "drop,user,antenna[3]*user_antenna"},
    ]
    run_each("files", [common | table for table in tables], "mrt")
    assert tomllib.loads(pb.inspect("parts.h5"))["scenario"]["name"] == "channel-file"
    Path("a.sighted").write_text("")
    assert tomllib.loads(pb.inspect("a.sighted", plugins=[PLUGIN]))["link"]["power_db"] == [3, 6]


def path_lists():
    rows = [f"{n % 4} x {7 * n - 50} {80 + n} {-n} {11 * n} {95 - n}" for n in range(12)]
    Path("bare.txt").write_text("\n".join(rows))
    header = ["user", "-", "azimuth_deg", "zenith_deg", "power_dbm", "aoa_deg", "zoa_deg"]
    table = {"name": "path-list", "file": "bare.txt", "header": header, "users": 2}
    run("no header", table | {"antennas": 8, "user_antennas": [1, 2]}, "mrt")
    table |= {"rows": 2, "columns": 2, "polarizations": 2, "downtilt_deg": 4, "xpr_db": 6}
    run("on a panel", table | {"element": "directional", "gain": "per-antenna"}, "steady")


def samples():
    for name, pilots in (("number", 2), ("matrix", np.eye(8)[:, :2]), ("scheme", "signs")):
        options = {"pilots": pilots, "plugins": [plugin.Signs], "overrides": {"power_db": 10}}
        arrays = pb.sample(SMALL | {"users": 1}, drops=1, blocks=2, **options)
        record(f"received of a {name}", arrays["received"])
    record("sampled", [arrays["channels"][0, 0, :, 0], arrays["pilots"][0, :, 0]])
    record("sampled beliefs", np.linalg.svd(arrays["factors"], compute_uv=False))
    assert set(pb.sample("rayleigh", drops=1, beliefs=False)) == {"channels"}


def linear_algebra():
    a = plugin.gaussian(np.random.default_rng(4), 2, 4, 3)
    record("column_energy", pb.linalg.column_energy(matrix=a))
    record("inverse", pb.linalg.regularized_inverse(gram=a[0].conj().T @ a[0], loading=0.5))
    record("dual_basis", pb.linalg.dual_basis(vectors=a, only=np.array([2])))
    record("regularized", pb.linalg.regularized_dual_basis(vectors=a[0], loading=0.5))
    record("strongest_modes", np.abs(pb.linalg.strongest_modes(matrix=a, count=2)))
    record("root_with_noise", pb.linalg.root_with_noise(a[0]))
    record("line of sight", pb.ergodic_rates(a, 3 * a[..., 0].T, line_of_sight=a[..., 1]))
    link = pb.Link(
        **{"antennas": 8, "users": 2, "power_db": 10, "feedback_bits": 6, "duplex": "tdd"},
        **{"user_antennas": 2, "layers": 2, "weights": (2, 1), "antenna_limit": 1.5},
        array=pb.Panel(rows=2, columns=2, polarizations=2),
    )
    record("link", [link.antenna_power, *link.weights, link.array.antennas])


def checks():
    assert_conforms(plugin.Layered, layers=1)
    assert_conforms(plugin.Outage)
    assert all(finding.status != "failed" for finding in check(plugin.Columns))
    assert set(pb.__all__) <= set(dir(pb))


def commands():
    listed = set(command("list").split())
    assert {"feedback", "sohrabi", "layers", "3gpp", "nr-type-2", "hottest_antenna"} <= listed
    for kind in ("robust", "feedback", "multi-antenna", "csi", "metric"):
        command("new", f"a-{kind}", "--kind", kind)
    command("new", "written", "--kind", "trained", "--language", "octave")
    assert Path("written_pilots.m").is_file()
    options = ["--drops", 2, "--blocks", 3, "--pilots", 4, "--set", "users=1", "--no-beliefs"]
    command("export", "line-of-sight", "train.mat", *options, "--plugin", PLUGIN)
    exported = loadmat("train.mat")
    assert exported["channels"].shape == (64, 1, 3, 2) and "factors" not in exported
    record("exported", exported["received"][..., 0])

    suite = {"scenario": SMALL, "link": {"power_db": [0, 10]}, "precoder": [{"name": "mrt"}]}
    for drops in (2, 3):
        pb.run(suite, out="mine", drops=drops, **QUIET)
    command("runs", "mine")
    command("report", "mine", "--run", 1)
    record("the first run", pd.read_csv("mine/summary.csv")["drops"].unique())
    for name in ("sum_rate", "beam-patterns", "user-rates", "rate-against-time"):
        for ending in ("pdf", "png", "csv"):
            assert Path("mine", "figures", f"{name}.{ending}").stat().st_size
    with Path("mine/results.sqlite").open("r+b") as store:
        store.truncate(store.seek(0, 2) - 4096)
    command("rescue", "mine")
    record_trials("rescued", pb.run(suite, out="mine", drops=3, **QUIET).trials)


def octave():
    path = HERE / "octave" / "in_octave.m"
    table = {"name": "released", "as_sent": True, "extra": [1, 2]}
    run("octave", SMALL, table, plugins=[path], link={"weights": [1, 2, 4]})
    suite = {"scenario": SMALL, "precoder": [{"name": "released", "extra": -1}]}
    skipped = pb.run(suite, plugins=[path], drops=1, **QUIET)
    assert list(skipped.trials["status"]) == ["skipped"]


if __name__ == "__main__":
    parts = [study, schemes, precoders, several_antennas, standards, channel_files, path_lists]
    parts += [samples, linear_algebra, checks, commands]
    for part in parts + [octave] * bool(shutil.which("octave-cli")):
        part()
    lines = [f"{json.dumps(name)}: {json.dumps(values)}" for name, values in numbers.items()]
    Path("numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
