import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest

import precobench as pb


class Tunable(pb.StatisticalPrecoder):
    name = "tunable"
    depth: int = pb.parameter(2, "How deep.", ge=1)
    mode: Literal["fast", "careful"] = "fast"
    weight: float = 0.5

    def design(self, csi, link):
        return csi.factors[..., 0].T


def test_every_public_name_resolves():
    assert all(getattr(pb, name) is not None for name in pb.__all__)
    assert {"ULA", "linalg", "run"} < set(pb.__all__)
    assert not hasattr(pb, "Path")  # a slip for Paths


def test_importing_the_package_and_the_commands_is_light():
    code = (
        "import sys, precobench.cli.app; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"dept": 1}, "Did you mean 'depth'"),
        ({"depth": 0}, "greater than or equal to 1"),
        ({"depth": 1.5}, "depth cannot be 1.5"),
        ({"depth": True}, "not true or false"),
        ({"mode": "carefull"}, "Did you mean 'careful'"),
        ({"weight": float("nan")}, "finite"),
    ],
)
def test_parameters_are_validated(values, message):
    with pytest.raises(pb.InputError, match=message):
        Tunable(**values)


def test_a_subclass_that_changes_a_default_keeps_the_bounds():
    class Deeper(Tunable):
        depth = 5

    assert (Deeper().depth, Tunable().depth, Deeper(depth=np.int64(3)).depth) == (5, 2, 3)
    with pytest.raises(pb.InputError):
        Deeper(depth=0)
    Deeper.mode = "quick"
    with pytest.raises(pb.InputError, match="mode cannot be 'quick'"):
        type("Misspelt", (Deeper,), {})()


def test_a_plugin_may_be_a_dataclass_or_write_its_own_init(run):
    @dataclass(frozen=True)
    class Shape:
        width: int = 1

    @dataclass(frozen=True)
    class Data(pb.ChannelPrecoder):
        name = "data"
        gain: float = pb.parameter(2.0, ge=0)
        shape: Shape | None = None

        def design(self, channels, link):
            return pb.Beams(channels, diagnostics={"value": self.gain * self.shape.width})

    class Own(Tunable):
        def __init__(self, extra=4):
            self.total = extra + self.depth

    table = {"name": "data", "gain": [1, 3], "shape": {"width": 5}}
    assert list(run(table, plugins=[Data], drops=1).trials["diagnostics.value"]) == [5, 15]
    assert Own(depth=3).total == 7
    with pytest.raises(pb.InputError, match="annotate it"):
        Own(extra=1)


def test_statistics_agree_however_they_are_built(gaussian):
    grid = pb.AngleGrid(steering=gaussian(6, 4), powers=np.array([[1, 0, 2, 0], [0, 0, 0, 3.0]]))
    expected = np.einsum("nl,kl,ml->knm", grid.steering, grid.powers, grid.steering.conj())
    np.testing.assert_allclose(pb.Statistics.from_grid(grid).covariances, expected)
    np.testing.assert_allclose(
        pb.Statistics.from_covariances(expected).covariances, expected, atol=1e-12
    )


def test_matrices_that_are_no_covariances_are_refused(gaussian):
    for matrices in (gaussian(2, 4, 4), -np.eye(3)[None], np.full((1, 2, 2), np.nan)):
        with pytest.raises(ValueError, match="covariances"):
            pb.Statistics.from_covariances(matrices)


def test_statistics_of_samples_come_from_blocks_that_are_not_scored(gaussian):
    blocks = gaussian(7, 4, 2)
    drop = pb.Drop.from_samples(blocks)
    np.testing.assert_array_equal(drop.samples, blocks[3:])
    expected = np.einsum("bnk,bmk->knm", blocks[:3], blocks[:3].conj()) / 3
    np.testing.assert_allclose(drop.beliefs.covariances, expected)
    assert pb.Drop.from_samples(blocks[:1]).beliefs is None
