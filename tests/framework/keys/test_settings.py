"""What a script sets counts, in the keys and in the workers."""

import importlib
import sys
from functools import lru_cache

import numpy as np
import pytest
from precobench_plugins.precoders.mrt import MRT

import precobench as pb

pytestmark = pytest.mark.slow

CONFIG = """
import dataclasses, os, threading, time
import numpy as np
LOADING, TABLE, WEIGHTS, LOCK, SOURCE = 0.0, {"a": 0.0}, np.zeros(3), threading.Lock(), None
@dataclasses.dataclass
class Options:
    shift: float = 0.0
class Locked:
    def __init__(self):
        self.shift, self.lock = 0.0, threading.Lock()
    @staticmethod
    def extra(table={"a": 0.0}):
        return table["a"]
STARTED, GONE, LOCKED, CACHE = time.time(), 0.0, Locked(), {}
LOG = open(os.path.join(os.path.dirname(__file__), f"{time.time_ns()}.log"), "w")
class Table(dict):
    shift = 0.0
OPTIONS, OWN_TABLE = Options(), Table()
def extra(value=0.0):
    return value + extra.shift
extra.shift = 0.0
"""
MINE = """
import precobench as pb
import set_config as config
class Mine(pb.StatisticalPrecoder):
    name = "mine"
    plain = 0.0
    declared: float = 0.0
    def offset(self):
        return 0.0
    def design(self, csi, link):
        shift = config.LOADING + config.TABLE["a"] + config.WEIGHTS[1] + config.OPTIONS.shift
        shift += config.OWN_TABLE.shift + config.extra() + self.plain + self.declared
        shift += config.LOCKED.shift + config.Locked.extra() + getattr(config, "GONE", 0.1)
        config.CACHE.setdefault("solver", config.threading.Lock())
        # On one drop alone, which the spot check does not run.
        return csi.factors[..., 0].T + (shift + self.offset()) * (link.seed[1] == 0)
class Other(pb.StatisticalPrecoder):
    name = "other"
    def design(self, csi, link):
        return csi.factors[..., 1].T
"""
CHANGES = [
    "config.LOADING = 0.1",
    "config.TABLE['a'] = 0.1",
    "config.WEIGHTS[1] = 0.1",
    "config.OPTIONS.shift = 0.1",
    "config.OWN_TABLE.shift = 0.1",
    "config.extra.shift = 0.1",
    "config.extra.__defaults__ = (0.1,)",
    "config.extra = lambda: 0.1",
    "config.LOCKED.shift = 0.1",
    "config.Locked.extra.__defaults__[0]['a'] = 0.1",
    "del config.GONE",
    "Mine.plain = 0.1",
    "Mine.declared = 0.1",
    "Mine.offset = lambda self: 0.1",
]


@pytest.fixture
def script(write, tmp_path, monkeypatch):
    """The variables of a script that has imported two modules of its own."""
    write("set_config.py", CONFIG), write("set_mine.py", MINE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    variables = {"__name__": "__main__"}
    exec("import set_config as config\nfrom set_mine import Mine, Other", variables)
    yield variables
    variables["config"].LOG.close()
    del sys.modules["set_config"], sys.modules["set_mine"]


@pytest.mark.parametrize("change", CHANGES)
def test_a_setting_is_noticed(stored, script, rates, change):
    before = stored(script["Mine"], script["Other"])
    exec(change, script)
    after = stored(script["Mine"], script["Other"])
    assert rates(after, "mine")[0] != rates(before, "mine")[0]
    assert after.computed == 3
    assert stored(script["Mine"], script["Other"]).computed == 0


def test_settings_reach_the_workers(run, script, rates, monkeypatch):
    exec("\n".join(change for change in CHANGES if "extra =" not in change), script)
    monkeypatch.setattr(MRT, "design", lambda self, channels, link: channels + 1)
    here, there = (run(script["Mine"], "mrt", workers=count).trials for count in (0, 1))
    assert here["sum_rate"].equals(there["sum_rate"]) and here["sum_rate"].notna().all()


def test_a_value_that_changes_no_trial_costs_a_check_and_no_more(stored, script, capsys):
    stored(script["Mine"])
    assert stored(script["Mine"]).computed == 0 and not capsys.readouterr().err
    script["config"].STARTED += 1
    assert stored(script["Mine"]).computed == 0
    assert capsys.readouterr().err == (
        "Checked 3 stored trials of mine, as a value in set_config has changed. They still hold.\n"
    )


def test_a_helper_that_a_script_imports_after_a_run_is_the_scripts(
    run, plugin, write, rates, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    write("late_helper.py", "SHIFT = 0")
    top = "import importlib\nNAME = 'late_helper'"
    file = plugin("mine", "return beams + importlib.import_module(NAME).SHIFT", top)
    before = run(plugins=[file])
    importlib.import_module("late_helper").SHIFT = 1
    here, there = (rates(run(plugins=[file], workers=count), "mine") for count in (0, 1))
    del sys.modules["late_helper"]
    assert (here == there).all() and (here != rates(before, "mine")).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [("SOURCE", "config.threading.Lock()"), ("extra", "wraps(config.extra)(lambda: 0.1)")],
)
def test_a_value_that_cannot_be_sent_is_named(run, script, name, value):
    exec(f"from functools import wraps\nconfig.{name} = {value}", script)
    results = run(script["Mine"], "mrt", workers=1)
    assert list(results.problems["label"]) == ["mine"]
    assert results.problems["message"][0].startswith(f"set_config.{name} is not what an import")


def test_a_value_that_was_edited_in_its_file_since_the_import_is_named(run, script, write):
    write("set_config.py", CONFIG.replace("= 0.0, {", "= 0.25, {").replace("time.time(), ", "0, "))
    script["config"].STARTED = 0
    message = run(script["Mine"], workers=1).problems["message"][0]
    assert message.startswith("set_config.LOADING") and "reload" in message
    importlib.reload(script["config"])
    assert not run(script["Mine"]).failed


def test_a_plugin_file_may_set_what_another_reads(stored, run, plugin, write, rates):
    write("helper.py", "SHIFT = 0")
    reader = plugin("reader", "return beams + helper.SHIFT", "import helper")
    before = stored(plugins=[reader, plugin("setter", top="import helper")])
    files = [reader, plugin("setter", top="import helper; helper.SHIFT += 1")]
    after = stored(plugins=files, workers=1)
    assert (rates(after, "reader") != rates(before, "reader")).all()
    np.testing.assert_array_equal(rates(after, "reader"), rates(run(plugins=files), "reader"))


def test_a_sibling_class_that_is_reached_by_its_name_is_noticed(stored, plugin):
    def computed(shift):
        top = f"class Sibling(pb.Scenario):\n    shift = {shift}"
        return stored(plugins=[plugin("mine", "return beams + globals()['Sibling'].shift", top)])

    assert [computed(shift).computed for shift in (1, 1, 2)] == [3, 0, 3]


def test_a_scripts_cached_function_and_its_attributes_go_along(stored, run, rates):
    @lru_cache(maxsize=4)
    def power_of_two(exponent):
        return 2 * power_of_two(exponent - 1) if exponent else 1

    def scale():
        return scale.value

    class Cached(pb.StatisticalPrecoder):
        name = "cached"

        def design(self, csi, link):
            return csi.factors[..., 0].T + power_of_two(3) * scale() * (link.seed[1] == 0)

    scale.value = 0.01
    assert not stored(Cached).failed
    scale.value = 0.02
    there = stored(Cached, workers=1)
    assert there.computed == 3 and not there.failed
    np.testing.assert_array_equal(rates(there, "cached"), rates(run(Cached), "cached"))
