import pytest

import precobench as pb
from precobench.suites.overrides import parse_assignment

SUITE = """\
title = "Zürich"
seed = 1
drops = 2
metrics = ["sum_rate"]

[scenario]
name = "sparse-ula"
antennas = 16
users = 3

[link]
power_db = [0, 10]

[[precoder]]
name = "slnr"

[[precoder]]
name = "bs-sbf-fs"
beams = [1, 2]
rule = "auto"
"""


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("seed =", "sead =", r"line 2: unknown key 'sead'. Did you mean 'seed'"),
        ("seed = 1", "users = 1", r"line 2: .* belongs under \[scenario\]"),
        ('"sum_rate"', '"sumrate"', r"line 4: .* Did you mean 'sum_rate'"),
        ("[link]", "[lnk]", r"line 11: .* Did you mean 'link'"),
        ("sparse-ula", "sparse_ula", r"line 7, \[scenario\]: .* Did you mean 'sparse-ula'"),
        ("antennas", "antenas", r"line 8, \[scenario\]: .* Did you mean 'antennas'"),
        ("power_db", "power", r"line 12, \[link\]: .* Did you mean 'power_db'"),
        ('"slnr"', '"SLRN"', r"line 15, \[\[precoder\]\] 1: .* Did you mean 'slnr'"),
        ('name = "slnr"', 'nmae = "slnr"', r"line 15, .* Did you mean 'name'"),
        ("beams", "beam", r"line 19, \[\[precoder\]\] 2: .* Did you mean 'beams'"),
        ('"auto"', '"atuo"', r"line 20, \[\[precoder\]\] 2: .* Did you mean 'auto'"),
        ("[1, 2]", "[1, 9]", r"line 19, .* beams cannot be 9"),
        ("[0, 10]", "[]", r"line 12, .* empty list"),
        ("[0, 10]", "[10, 10.0]", r"lists 10.0 twice"),
        ("[0, 10]", "nan", r"power_db cannot be nan"),
        ("[0, 10]", "2,5", r"not valid TOML.*line 12.*decimals with a point"),
        ('"slnr"', "“slnr”", r"straight quotes"),
        ("drops = 2", "drops = 0", r"line 3: drops cannot be 0"),
        ("drops = 2", "drops = 99999999", r"599,999,994 trials; the limit"),
        ("antennas = 16", "antennas = 100000", r"100,000 antennas are past the limit"),
        ("antennas = 16", "antennas = 4", r"paths = 5 exceeds"),
        ('"bs-sbf-fs"\nbeams = [1, 2]\nrule = "auto"', '"slnr"', r"already in the suite"),
    ],
)
def test_a_fault_is_refused_before_any_work(write, tmp_path, right, wrong, message):
    suite = write("suite.toml", SUITE.replace(right, wrong))
    with pytest.raises(pb.InputError, match=message) as refusal:
        pb.run(suite, out=tmp_path / "out")
    assert "suite.toml" in str(refusal.value)
    assert not (tmp_path / "out").exists()


def test_a_huge_sweep_is_refused_without_being_built(run):
    sweep = {"users": range(1, 1000), "antennas": range(8, 1000), "grid": range(8, 1000)}
    with pytest.raises(pb.InputError, match="983,079,936 combinations"):
        run("slnr", scenario=sweep)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_suite_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "suite.toml"
    path.write_bytes(SUITE.replace("\n", "\r\n").encode(encoding))
    assert pb.read_text(path, max_bytes=10_000) == SUITE


def test_a_guessed_code_page_is_not_silent(tmp_path):
    (tmp_path / "suite.toml").write_bytes(SUITE.replace("Zürich", "预编码").encode("gbk"))
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        pb.run(tmp_path / "suite.toml", workers=0)


def test_lists_sweep_and_name_the_columns(write):
    summary = pb.run(write("mine.toml", SUITE), workers=0).summary
    assert list(summary.columns) == [
        *("suite", "precoder", "label", "power_db", "beams", "metric"),
        *("mean", "stderr", "ci_low", "ci_high", "drops", "failed"),
    ]
    assert list(summary["label"].unique()) == ["slnr", "bs-sbf-fs (beams=1)", "bs-sbf-fs (beams=2)"]
    assert len(summary) == 3 * 2 * 3


def test_a_label_takes_its_parameters_and_leaves_other_braces_alone(run):
    table = {
        "name": "bs-sbf-fs",
        "label": "Γ={beams} {x}",
        "beams": [1, 2],
        "normalize": [True, False],
    }
    assert run(table, drops=1).summary["label"][0] == "Γ=1 {x} (normalize=true)"


def test_a_name_swept_in_two_tables_gets_two_columns(run, write):
    file = write("paths.csv", "user,azimuth_deg,power_db\n0,10,0\n1,-30,-3\n")
    scenario = {"name": "path-list", "file": file, "users": 2, "normalize": [True, False]}
    results = run({"name": "bs-sbf-fs", "normalize": [True, False]}, scenario=scenario, drops=1)
    assert {"scenario.normalize", "precoder.normalize"} <= set(results.summary.columns)


def test_a_folder_runs_as_one_with_paths_relative_to_each_suite(write, tmp_path):
    write("data/paths.csv", "user,azimuth_deg,power_db\n0,10,0\n1,-30,-3\n")
    write("all/a.toml", SUITE)
    write(
        "all/b.toml",
        "drops = 2\n[scenario]\nname = 'path-list'\nfile = '..\\data\\paths.csv'\n"
        "users = 2\n[[precoder]]\nname = 'slnr'",
    )
    summary = pb.run(tmp_path / "all", workers=0).summary
    assert set(summary["suite"]) == {"a", "b"}
    assert set(summary.query("suite == 'b'")["power_db"]) == {20}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=3", 3),
        ("a=[1, 2]", [1, 2]),
        ("a=1,2", [1, 2]),
        ("a=false", False),
        ("a=y=Hx", "y=Hx"),
        ("a=drop,user", "drop,user"),
    ],
)
def test_assignments(text, value):
    assert parse_assignment(text) == ("a", value)


def test_overrides_find_their_table(write):
    suite = write("suite.toml", SUITE)
    overrides = {"users": [2, 3], "link.power_db": 5, "bs-sbf-fs.beams": 1}
    summary = pb.run(suite, workers=0, overrides=overrides).summary
    assert set(summary["label"]) == {"slnr", "bs-sbf-fs"}
    assert "users" in summary and "power_db" not in summary
    with pytest.raises(pb.InputError, match=r"Did you mean 'link\.power_db'"):
        pb.run(suite, overrides={"link.powerdb": 5})
    with pytest.raises(pb.InputError, match=r"--set scenario\.users: users cannot be 0"):
        pb.run(suite, overrides={"users": 0})


def test_words_make_a_list_and_an_idle_uplink_key_is_pointed_out(run):
    with pytest.warns(UserWarning, match="snr_db changes nothing"):
        results = run("rzf", overrides={"rzf.csi": "perfect,trained", "snr_db": 10}, drops=1)
    assert set(results.summary["csi"]) == {"perfect", "trained"}
