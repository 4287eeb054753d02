"""`check`, a run and `sample` on a user's own network."""

import itertools

import numpy as np
import pytest

import precobench as pb
from precobench.testing import check

CALLS = itertools.count()


class Cells(pb.Scenario):
    name = "cells"
    antennas: int = 6
    users: int = 4
    stated: int = 2
    swaps: bool = False
    wavers: bool = False
    needs_even_users: bool = False

    def setup(self):
        if self.needs_even_users and self.users % 2:
            raise pb.InputError("each cell needs as many users.")
        return pb.Extent(antennas=self.antennas, users=self.users, stations=self.stated)

    def draw(self, rng, index):
        factors = rng.standard_normal((self.users, 2, 3, 4)).view(complex)
        cells = (np.arange(self.users) + self.wavers * next(CALLS)) % 2
        return pb.Drop.from_stations(
            factors.swapaxes(1, 2) if self.swaps else factors,
            serves=None if self.swaps else np.eye(2)[cells].T,
            pilot_groups=np.arange(self.users) // 2,
        )


def findings(**parameters):
    return {each.check: (each.status, each.message) for each in check(Cells, **parameters)}


def test_a_network_passes_with_a_remark_if_its_extent_is_silent():
    assert set(findings().values()) == {("passed", "")}
    status, remark = findings(stated=1)["shapes"]
    assert status == "passed" and "stations=2" in remark


@pytest.mark.parametrize("stated", [1, 2])
def test_a_network_may_refuse_users_that_do_not_fill_its_cells(stated):
    found = findings(needs_even_users=True, stated=stated)
    assert found["shapes"][0] == "passed"
    assert found["one user"] == ("skipped", "each cell needs as many users")
    assert findings(needs_even_users=True, users=5)["shapes"][0] == "failed"


def test_swapped_station_and_antenna_axes_fail_the_check_and_the_run(run):
    status, message = findings(swaps=True)["shapes"]
    assert status == "failed" and "stated 2 stations, but draw gave 3 of 2 antennas" in message
    results = run("mrt", scenario={"name": "cells", "swaps": True}, plugins=[Cells], drops=1)
    assert results.trials["message"].str.contains("swapped").all()


def test_service_must_repeat_too():
    assert findings(wavers=True)["same seed, same result"][0] == "failed"


def test_a_sample_has_the_stations_factors_and_their_service():
    found = pb.sample("cells", drops=2, blocks=4000, plugins=[Cells])
    assert set(found) == {"channels", "station_factors", "serves", "pilot_groups"}
    assert found["serves"].dtype == bool and found["pilot_groups"].dtype == int
    assert found["serves"].tolist() == [[[1, 0, 1, 0], [0, 1, 0, 1]]] * 2
    assert found["pilot_groups"].tolist() == [[0, 0, 1, 1]] * 2
    channels, roots = found["channels"].reshape(2, 4000, 2, 3, 4), found["station_factors"]
    measured = np.einsum("dtlak,dtlbk->dklab", channels, channels.conj()) / 4000
    assert np.linalg.norm(measured - roots @ roots.conj().mT) < 0.04 * np.linalg.norm(measured)
    assert "station_factors" not in pb.sample("cells", drops=1, beliefs=False, plugins=[Cells])


@pytest.mark.parametrize("stated", [1, 2])
@pytest.mark.parametrize("pilots", [2, "lmmse", np.eye(6)])
def test_a_sample_refuses_downlink_pilots(stated, pilots):
    with pytest.raises(pb.InputError, match="only uplink pilots"):
        pb.sample({"name": "cells", "stated": stated}, pilots=pilots, plugins=[Cells])
