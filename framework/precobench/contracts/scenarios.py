"""The base class of channel generators and file readers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from precobench.contracts.drop import Drop
from precobench.contracts.parameters import Configurable, parameter


@dataclass(frozen=True, kw_only=True)
class Extent:
    """The size of a scenario, known before any drop is drawn.

    Attributes:
        antennas: N.
        users: K.
        drops: How many drops there are, if they can run out.
        note: A sentence for the terminal and the report, such as what a file held.
        gain: The mean ‖h‖². If it is given, the run says what SNR its `power_db` implies.
        warning: A doubt about the data. It is shown once before the run, and in the report.
    """

    antennas: int
    users: int
    drops: int | None = None
    note: str = ""
    gain: float | None = None
    warning: str = ""


@dataclass(frozen=True, kw_only=True)
class FileSummary:
    """What `precobench inspect` prints.

    Attributes:
        description: What the file holds, in lines of plain text.
        parameters: The `[scenario]` table to start from, without its `name`.
        comments: A remark for any of those keys.
        precoders: The names of precoders that suit such channels.
        power_db: The transmit powers that suit their gain.
    """

    description: str
    parameters: Mapping[str, Any]
    comments: Mapping[str, str] | None = None
    precoders: tuple[str, ...] = ("mrt", "rzf")
    power_db: tuple[float, ...] = (0, 10, 20, 30)


class Scenario(Configurable, ABC):
    """A source of drops. A parameter of type `Path` is an input file or folder.

    Such a path is relative to the suite, its contents are part of each result's key, and it is
    sent to remote workers.
    """

    name: ClassVar[str]

    antennas: int = parameter(64, "Base-station antennas, N.", ge=1)
    users: int = parameter(8, "Single-antenna users, K.", ge=1)

    def setup(self) -> Extent:
        """Read and check any input, keeping it on `self`. Raise `InputError` to refuse it.

        Called before any work starts, and once in each worker.
        """
        return Extent(antennas=self.antennas, users=self.users)

    @abstractmethod
    def draw(self, rng: np.random.Generator, index: int) -> Drop:
        """Drop number `index`, using no randomness but `rng` and changing nothing on `self`."""

    @classmethod
    def inspect(cls, path: Path) -> FileSummary | None:
        """Describe a file that this scenario can read; None for any other file."""
        return None
