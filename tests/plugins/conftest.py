import numpy as np
import pytest

import precobench as pb
from precobench.loading.discovery import discover
from precobench.referee.acquisition import SchemeInUse, acquire
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.suites.settings import UplinkSettings


@pytest.fixture
def estimates(rng):
    """The true channels of one drop, and a built-in scheme's estimate of them."""

    def estimates(table, scenario, *, antennas, users, blocks, power_db=20):
        catalog, values = discover(), {k: v for k, v in table.items() if k != "name"}
        scheme = catalog.schemes[table["name"]].item(**values)
        source = catalog.scenarios[scenario].item(antennas=antennas, users=users)
        scheme.setup(), source.setup()
        drop = SimulatedDrop(
            source.draw(rng, 0), seed=0, index=0, blocks=blocks, uplink=UplinkSettings()
        )
        link = pb.Link(antennas=antennas, users=users, power_db=power_db)
        found = [each.estimate for each in acquire(SchemeInUse(scheme), drop, link, link.power)]
        joined = np.concatenate([each.channels for each in found])
        estimate = pb.Estimate(joined, found[0].errors, csi=drop.knowledge("beliefs"))
        return np.concatenate(list(drop.channels())), estimate

    return estimates
