"""Keys that reach any plugin: lists or words, `gain`, `beliefs=` and `check --set`."""

from typing import Literal

import numpy as np
import pytest

import precobench as pb
from precobench.contracts.gain import with_gain
from precobench.contracts.parameters import declared_parameters
from precobench.suites.sweeps import options_of
from precobench.testing import check


class Mixed(pb.Scenario):
    word: tuple[float, ...] | Literal["even", "random"] = "even"
    number: float | list[float] = 1.0
    text: str | list[str] | None = None
    table: list[list[int]] = pb.parameter([[1]])


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        ("word", "random", ["random"]),
        ("word", "even,random", ["even", "random"]),
        ("word", ["even", [1, 2]], ["even", [1, 2]]),
        ("word", [1, 2], [[1, 2]]),
        ("word", 5, [[5]]),
        ("number", 2, [2]),
        ("number", [2, 3], [[2, 3]]),
        ("number", [2, [3, 4]], [2, [3, 4]]),
        ("text", "a", ["a"]),
        ("text", None, [None]),
        ("table", [[1], [2]], [[[1], [2]]]),
        ("table", [[[1]], [[2]]], [[[1]], [[2]]]),
    ],
)
def test_a_parameter_may_be_a_list_or_a_word_or_a_number(key, written, meant):
    assert options_of(key, written, declared_parameters(Mixed)[key]) == meant


def test_bearings_may_be_words_in_a_suite_and_a_replay(run):
    cdl = {"name": "cdl", "rows": 1, "columns": 4, "users": 2, "sector_deg": 60}
    results = run("mrt", scenario=cdl, overrides={"bearings_deg": ["even", [-30, 30], "random"]})
    even, given, drawn = results.trials["sum_rate"].to_numpy().reshape(3, 3)
    assert (even == given).all() and (even != drawn).all()
    assert pb.replay(results, "1:0")["sum_rate"] == even[0]
    with pytest.raises(pb.InputError, match=r"cannot be 'randm'.*random"):
        run("mrt", scenario=cdl | {"bearings_deg": "randm"})


RAYS = """
    import numpy as np
    import precobench as pb

    class Rays(pb.Scenario):
        name = "rays"
        build: str = "paths"
        power: float = 1.0

        def draw(self, rng, index):
            array, sines = pb.ULA(self.antennas), rng.uniform(-1, 1, (self.users, 2))
            paths = pb.Paths(array=array, sines=sines, powers=0 * sines + self.power / 2)
            both = paths.factors()[:, :, None]
            told = pb.Statistics.from_factors(np.roll(paths.factors(), 1, axis=1))
            if self.build == "factors":
                return pb.Drop.from_factors(both[..., :1], line_of_sight=both[..., 1], beliefs=told)
            if self.build == "samples":
                return pb.Drop.from_samples(both[:, :, 0].T * 2**0.5, beliefs=told)
            return pb.Drop.from_paths(paths, beliefs=told)

    class Scaled(pb.ChannelPrecoder):
        name = "scaled"
        factor: float = pb.parameter(1.0, gt=0)

        def design(self, channels, link):
            return self.factor * channels

    @pb.hookimpl
    def precobench_scenarios():
        return [Rays]

    @pb.hookimpl
    def precobench_precoders():
        return [Scaled]
"""
SMALL = {"name": "rays", "antennas": 8, "users": 3}


def test_gain_on_any_scenario_is_n_times_its_power(run, write):
    options = {"plugins": [write("rays.py", RAYS)]}
    table = SMALL | {"build": ["paths", "factors", "samples"]}
    scaled = run("slnr", "rzf", scenario=table, overrides={"gain": "per-antenna"}, **options)
    strong = run("slnr", "rzf", scenario=table | {"power": 8}, **options)
    assert not len(scaled.problems)
    np.testing.assert_allclose(scaled.trials["sum_rate"], strong.trials["sum_rate"])
    for results in (scaled, strong):
        assert "The mean gain ‖h‖² is 8, measured" in results._suites[0].convention
    assert pb.replay(scaled, "1:0")["sum_rate"] == scaled.trials["sum_rate"][0]
    drawn = [pb.sample(SMALL | {"gain": g}, drops=2, **options) for g in ("array", "per-antenna")]
    for name, values in drawn[0].items():
        np.testing.assert_allclose(drawn[1][name], 8**0.5 * values)
    with pytest.warns(UserWarning, match="the mean gain is 64, and not 8"):
        run("rzf", scenario=SMALL | {"power": 8, "gain": "per-antenna"}, **options)


def test_gain_reaches_workers_and_follows_an_edit(stored, write):
    table, file = SMALL | {"gain": ["array", "per-antenna"]}, write("rays.py", RAYS)
    first = stored("rzf", scenario=table, plugins=[file], workers=1)
    low, high = first.trials.query("label == 'rzf'")["sum_rate"].to_numpy().reshape(2, -1)
    assert (high > low + 3).all()
    assert stored("rzf", scenario=table, plugins=[file], workers=1).computed == 0
    write("rays.py", RAYS.replace("uniform(-1, 1", "uniform(0, 1"))
    assert stored("rzf", scenario=table, plugins=[file]).computed == first.computed


def test_a_gain_of_a_plugins_own_wins(run, rates):
    class Own(pb.Scenario):
        name = "own"
        gain: float = 1.0

        def draw(self, rng, index):
            return pb.Drop.from_samples(np.full((1, self.antennas, 1), self.gain))

    table = {"name": "own", "antennas": 2, "users": 1}
    results = run("mrt", scenario=table, plugins=[Own], overrides={"gain": 3})
    np.testing.assert_allclose(rates(results, "mrt"), np.log2(1 + 100 * 18))
    assert with_gain(Own) is Own


def test_every_way_to_build_a_drop_takes_beliefs(gaussian):
    told = pb.Statistics.from_factors(gaussian(3, 4, 1))
    assert pb.Drop.from_factors(gaussian(3, 4, 2, 2), beliefs=told).beliefs is told
    for history, scored in ((None, 6), (2, 4)):
        drop = pb.Drop.from_samples(gaussian(6, 4, 3, 2), history=history, beliefs=told)
        assert drop.beliefs is told and len(drop.samples) == scored
    with pytest.raises(ValueError, match="beliefs are not for"):
        pb.Drop.from_samples(gaussian(6, 3, 4), beliefs=told)


def test_check_reads_set_as_a_run_does(cli, write):
    file = write("rays.py", RAYS)
    for key in ("factor", "scaled.factor", "precoder.factor"):
        assert "scaled: factor cannot be -1" in cli("check", file, "--set", f"{key}=-1").err
    assert "'factor'" in cli("check", file, "--set", "facter=2").err
    assert "bits cannot be" in cli("check", "zf", "--set", "csi=rvq", "--set", "csi.bits=-1").err
    findings = check(file, **{"factor": [2, 3], "scenario.users": 2, "gain": "per-antenna"})
    names = {"rays", "scaled (factor = 2)", "scaled (factor = 3)"}
    assert {(each.plugin, each.status) for each in findings} == {(n, "passed") for n in names}
