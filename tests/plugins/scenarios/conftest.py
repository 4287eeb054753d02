import numpy as np
import pytest

from precobench_plugins.scenarios.channel_file import ChannelFile
from precobench_plugins.scenarios.readers.arrays import ArrayFile


@pytest.fixture(scope="session")
def read():
    def read(path, name="array"):
        with ArrayFile(path) as file:
            return file.read(name)

    return read


@pytest.fixture(scope="session")
def drawn():
    """A file's extent, and the first block of every drop, as (drops, users, antennas)."""

    def drawn(path, **options):
        options = {"axes": "drop,user,antenna", "convention": "y=h^Hx"} | options
        extent, rng = (
            (scenario := ChannelFile(file=path, **options)).setup(),
            np.random.default_rng(0),
        )
        return extent, np.array(
            [scenario.draw(rng, n).samples[0].T for n in range(extent.drops or 30)]
        )

    return drawn
