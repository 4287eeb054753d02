"""Conformance checks, for `precobench check` and for a plugin's own tests.

    def test_my_precoder():
        precobench.testing.assert_conforms(MyPrecoder)

They run on small channels made here, in this process, through the same referee as a benchmark.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from precobench.contracts.drop import Drop, Paths
from precobench.contracts.errors import ContractError, InputError, Skip
from precobench.contracts.knowledge import AngleGrid, Statistics
from precobench.contracts.link import Link
from precobench.contracts.parameters import ParameterError
from precobench.contracts.precoders import Precoder
from precobench.contracts.scenarios import Scenario
from precobench.engine.copies import own_copy
from precobench.engine.designers import Designer
from precobench.engine.discovery import discover
from precobench.engine.outcome import outcome_of
from precobench.engine.world import World
from precobench.physics.arrays import ULA
from precobench.physics.shapes import ComplexArray, squared
from precobench.suites.settings import UplinkSettings

__all__ = ["Finding", "assert_conforms", "check"]

_BLOCKS = 5
_AIM = 3.0  # a beam at its user has at least this many times the gain of a random one


@dataclass(frozen=True)
class Finding:
    """The result of one check. A plugin may skip any check but the one on shapes."""

    plugin: str
    check: str
    status: Literal["passed", "skipped", "failed"]
    message: str = ""


def check(plugin: str | Path | type, **parameters: Any) -> list[Finding]:
    """Check a registered name, every plugin in a file, or a class, built with these parameters."""
    findings: list[Finding] = []
    for cls in _classes(plugin, findings):
        try:
            built = cls(**parameters)
        except ParameterError as error:
            raise InputError(f"{cls.name}: {error} Give parameters with --set key=value.") from None
        checks = _ScenarioChecks(built) if isinstance(built, Scenario) else _PrecoderChecks(built)
        findings += _run(cls.name, checks.all())
    return findings


def assert_conforms(plugin: str | Path | type, **parameters: Any) -> None:
    """Raise AssertionError, naming each check that fails."""
    failed = [each for each in check(plugin, **parameters) if each.status == "failed"]
    if failed:
        raise AssertionError("\n".join(f"{f.plugin}, {f.check}: {f.message}" for f in failed))


def _classes(plugin: str | Path | type, findings: list[Finding]) -> list[Any]:
    is_name = isinstance(plugin, str) and not plugin.endswith(".py") and not Path(plugin).is_file()
    catalog = discover([] if is_name else [plugin])
    listed = dict(reversed(catalog.classes()))
    if is_name:
        if plugin not in listed:
            raise InputError(catalog.not_found("plugin", plugin, listed))
        return [listed[str(plugin)].item]
    for problem in (each for each in catalog.problems if each.origin.explicit):
        findings.append(Finding(problem.origin.name, "loads", "failed", problem.message))
    found = [each for _, each in catalog.classes()]
    if not (classes := [each.item for each in found if each.origin.explicit]) and not findings:
        raise InputError(f"{plugin} offers no precoder or scenario to check.")
    return classes


def _run(name: str, checks: dict[str, Callable[[], object]]) -> Iterator[Finding]:
    """One fault is reported once: a later check that fails the same way is marked as skipped."""
    seen: dict[str, str] = {}
    for title, action in checks.items():
        try:
            action()
        except (Exception, SystemExit) as error:
            outcome = outcome_of(error)
            if outcome.message in seen:
                yield Finding(name, title, "skipped", f"as for {seen[outcome.message]}")
            elif outcome.status == "skipped" and title != "shapes":
                yield Finding(name, title, "skipped", outcome.message)
            else:
                seen[outcome.message] = title
                yield Finding(name, title, "failed", outcome.traceback or outcome.message)
        else:
            yield Finding(name, title, "passed")


def _world(antennas: int, users: int, *, overlap: bool = False) -> World:
    """Users far apart, all on one side of broadside, so that a conjugated beam misses them."""
    array, sines = ULA(antennas), (2 * np.arange(antennas) + 0.25) / antennas - 1
    own = antennas // 2 + 1 + np.add.outer((antennas // 2 - 1) // users * np.arange(users), [0, 1])
    if overlap:  # all users have their weaker path in common
        own[:, 1] = own[0, 1]
    powers = np.zeros((users, antennas))
    np.put_along_axis(powers, own, [0.7, 0.3], axis=1)
    paths = Paths(array=array, sines=sines[own], powers=np.take_along_axis(powers, own, axis=1))
    beliefs = Statistics.from_grid(AngleGrid(steering=array.steering(sines), powers=powers))
    drop = Drop.from_paths(paths, beliefs=beliefs)
    return World(drop, seed=0, index=0, blocks=_BLOCKS, uplink=UplinkSettings(blocks=200))


class _PrecoderChecks:
    def __init__(self, precoder: Precoder) -> None:
        self._precoder, self._ready = precoder, False

    def all(self) -> dict[str, Callable[[], object]]:
        return {
            "shapes": self._shapes,
            "finite output": lambda: self._beams(_world(24, 3)),
            "same seed, same result": self._repeatable,
            "one user": lambda: self._beams(_world(24, 1)),
            "extreme powers": self._extremes,
            "beams point at the user": self._aim,
            "nulls point at the others": self._nulls,
        }

    def _beams(self, world: World, power_db: float = 30.0) -> tuple[ComplexArray, ComplexArray]:
        """Channels (blocks, antennas, users), and beams (blocks, antennas, users, beams)."""
        if not self._ready:
            self._precoder.setup()
            self._ready = True
        precoder = own_copy(self._precoder)
        link = Link(antennas=world.antennas, users=world.users, power_db=power_db)
        channels, sent = next(Designer(precoder, world, link).batches())
        return channels, np.broadcast_to(sent.scaled(), (*channels.shape, sent.vectors.shape[-1]))

    def _shapes(self) -> None:
        skips = []
        for antennas, users in ((24, 3), (13, 2), (64, 8)):
            try:
                self._beams(_world(antennas, users))
            except Skip as reason:
                skips.append(reason)
            except ContractError as error:
                if "NaN" not in str(error):  # which the next check reports
                    raise
            except ValueError as error:
                if "mismatch" in str(error) or "broadcast" in str(error) or "aligned" in str(error):
                    error.add_note("A transpose is the likely cause: users are the columns.")
                raise
        if len(skips) == 3:
            raise ContractError(f"it skipped every size, so nothing was checked: {skips[0]}")

    def _repeatable(self) -> None:
        first, second = (self._beams(_world(24, 3))[1] for _ in range(2))
        if not np.allclose(first, second, rtol=1e-9, atol=1e-9):
            raise ContractError("two runs gave different beams. Draw only from link.rng")

    def _extremes(self) -> None:
        for power_db in (-50.0, 100.0):
            try:
                self._beams(_world(24, 3), power_db)
            except ContractError as error:
                raise ContractError(f"{error} at power_db = {power_db:g}") from None

    def _aim(self) -> None:
        channels, beams = self._beams(_world(24, 3))

        def aim(vectors: ComplexArray) -> float:
            heard = squared(np.einsum("bnk,bnkg->bkg", channels.conj(), vectors)).sum()
            most = (squared(channels).sum(axis=1) * squared(vectors).sum(axis=(1, 3))).sum()
            return float(channels.shape[1] * heard / most) if most else 0.0

        if (gain := aim(beams)) >= _AIM:
            return
        cause = "Check the axes: a reshape is no transpose, and users are the columns"
        if aim(beams.conj()) >= _AIM:
            cause = "A missing conjugate is the likely cause: the model is y = hᴴx, so MRT is h"
        elif max(aim(np.roll(beams, shift, axis=2)) for shift in (1, 2)) >= _AIM:
            cause = "They point at other users: keep the columns in the users' order"
        raise ContractError(f"the beams have {gain:.2f} times a random beam's gain. {cause}")

    def _nulls(self) -> None:
        """Beams H X are suspect if H X* would null the other users and they do not."""
        channels, beams = self._beams(_world(24, 3, overlap=True), power_db=70.0)

        def leakage(vectors: ComplexArray) -> float:
            heard = squared(channels.conj().mT @ vectors).sum(axis=0)
            return float(1 - np.trace(heard) / heard.sum()) if heard.any() else 0.0

        mirrored = channels @ (np.linalg.pinv(channels) @ beams[..., 0]).conj()
        if leakage(beams[..., 0]) > max(1e-2, 1000 * leakage(mirrored)):
            raise ContractError(
                "the nulls miss the other users. A conjugate in the wrong place is the likely "
                "cause: the Gram matrix is HᴴH"
            )


class _ScenarioChecks:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def all(self) -> dict[str, Callable[[], object]]:
        return {
            "shapes": lambda: self._truth(users=2 if self._scenario.antennas == 3 else 3),
            "same seed, same result": self._repeatable,
            "one user": lambda: self._truth(users=1),
        }

    def _truth(self, users: int | None = None) -> Any:
        scenario = copy.copy(self._scenario)
        if users and scenario.users:  # one that takes its users from a file keeps them
            vars(scenario)["users"] = users
        extent = scenario.setup()
        drop = scenario.draw(np.random.default_rng(0), 0)
        if not isinstance(drop, Drop):
            raise ContractError(f"draw returned {type(drop).__name__}, not a pb.Drop")
        if drop.shape != (extent.antennas, extent.users):
            raise ContractError(
                f"draw gave {drop.shape} (antennas, users), not {(extent.antennas, extent.users)}."
                " If they are swapped, a transpose is the likely cause"
            )
        return drop.samples if drop.factors is None else drop.factors

    def _repeatable(self) -> None:
        if not np.array_equal(self._truth(), self._truth()):
            raise ContractError("two draws from one seed differ. Draw only from rng")
