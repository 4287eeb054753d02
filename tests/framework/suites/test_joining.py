"""Joining a suite, running a part of one, and copying one out."""

import tomllib
from pathlib import Path

import pytest

import precobench as pb
from precobench.loading.discovery import discover
from precobench.suites.document import load_documents
from precobench.suites.planner import plan_suites
from precobench_plugins.precoders.bs_sbf.fs import ForwardStepwise


class Mine(ForwardStepwise):
    name = "mine"
    beams = 3


def planned(suite, plugins=(), **overrides):
    catalog = discover(plugins)
    return plan_suites(load_documents(suite, catalog), catalog, overrides)


def beams(suite, plugins=(), **overrides):
    (plan,) = planned(suite, plugins, **overrides)
    return {entry.label: getattr(entry.precoder, "beams", None) for entry in plan.entries}


SUITE = {
    "scenario": {"name": "sparse-ula"},
    "precoder": [{"name": ["bs-sbf-fs", "slnr"]}, {"name": "bs-sbf-gibbs", "beams": 4}],
}


def test_every_entry_that_has_a_key_gets_it_unless_it_sets_its_own():
    for_all = SUITE | {"every_entry": {"beams": 2}}
    assert list(beams(SUITE, [Mine]).values()) == [1, None, 4, 3]
    assert list(beams(for_all, [Mine]).values()) == [2, None, 4, 2]
    assert list(beams(for_all, [Mine], **{"every_entry.beams": 1}).values()) == [1, None, 4, 1]
    assert list(beams(for_all, [Mine], **{"mine.beams": 1}).values()) == [2, None, 4, 1]
    assert set(beams("search", [Mine]).values()) == {1}
    assert set(beams("search", [Mine], beams=2).values()) == {2}


def test_a_scheme_for_every_entry_can_be_set_from_the_command():
    suite = {"scenario": {"name": "rayleigh"}, "precoder": [{"name": ["zf", "slnr"]}]}
    suite["every_entry"] = {"csi": {"name": "lmmse", "bits": 8}}
    zf, slnr = planned(suite, **{"csi.bits": 4})[0].entries
    assert zf.scheme.bits == 4 and slnr.scheme is None


@pytest.mark.parametrize(
    ("line", "message"),
    [("beam = 2", "no entry has a key 'beam'. Did you mean 'beams'"), ("beams = 9", "cannot be 9")],
)
def test_a_slip_there_names_its_line(write, line, message):
    text = f"[scenario]\nname = 'rayleigh'\n[every_entry]\n{line}\n[[precoder]]\nname = 'bs-sbf-fs'"
    with pytest.raises(pb.InputError, match=rf"line 4, \[every_entry\]: .*{message}"):
        planned(write("s.toml", text))


def test_an_installed_precoder_joins_by_its_name(cli, tmp_path):
    (tmp_path / "mrt").mkdir()  # as the folder of its package would be
    small = ("--drops", 1, "--workers", 0, "--set", "users=2")
    assert cli("run", "search", "--plugin", "mrt", *small).status == 0
    assert "mrt" in set(pb.load("results/search").ranking["label"])
    assert "--plugin mrt" in Path("results/search/report.html").read_text(encoding="utf-8")
    assert "Did you mean 'wmmse'" in cli("run", "search", "--plugin", "wmse").err


def test_one_part_of_a_shipped_folder_runs_by_its_name():
    assert [plan.name for plan in planned("paper/2-optimality")] == ["2-optimality"]
    with pytest.raises(pb.InputError, match=r"no part 'optimality'. Did you mean '2-optimality'"):
        planned("paper/optimality")


@pytest.mark.parametrize(
    ("suite", "copy"), [("ergodic-gain", "my-ergodic-gain"), ("munich", "my-munich.toml")]
)
def test_a_copy_is_the_same_suite_with_its_own_data(cli, tmp_path, suite, copy):
    assert cli("copy", suite).status == 0
    ours, shipped = planned(tmp_path / copy), planned(suite)
    assert [plan.cells for plan in ours] == [plan.cells for plan in shipped]
    (file,) = {getattr(plan.points[0].scenario, "file", None) for plan in ours} - {None}
    assert file.is_relative_to(tmp_path)
    assert "OpenStreetMap" in file.with_name("README.md").read_text(encoding="utf-8")
    again = cli("copy", suite)
    assert again.status == 2 and "already exists" in again.err


def test_what_list_prints_of_a_suite_is_valid(cli, write):
    assert tomllib.loads(folder := cli("list", "leaderboard").out) == {}
    assert "precobench copy leaderboard" in folder and "leaderboard/4-munich" in folder
    assert planned(write("mine.toml", cli("list", "leaderboard/4-munich").out))[0].cells > 1
