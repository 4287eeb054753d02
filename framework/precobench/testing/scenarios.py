"""The checks on a scenario."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from precobench.contracts.drop import Drop
from precobench.contracts.errors import ContractError
from precobench.contracts.scenarios import Scenario, check_user_antennas
from precobench.loading.sources import set_up


class ScenarioChecks:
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
        extent = set_up(scenario)
        drop = scenario.draw(np.random.default_rng(0), 0)
        if not isinstance(drop, Drop):
            raise ContractError(f"draw returned {type(drop).__name__}, not a pb.Drop")
        if drop.shape != (extent.antennas, extent.users):
            raise ContractError(
                f"draw gave {drop.shape} (antennas, users), not {(extent.antennas, extent.users)}."
                " If they are swapped, a transpose is the likely cause"
            )
        check_user_antennas(scenario, drop)
        return drop.samples if drop.model is None else drop.model

    def _repeatable(self) -> None:
        if not np.array_equal(self._truth(), self._truth()):
            raise ContractError("two draws from one seed differ. Draw only from rng")
