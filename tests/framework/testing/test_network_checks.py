import numpy as np
import pytest

import precobench as pb
from precobench.testing import check, findings, networks
from precobench.testing.precoders import PrecoderChecks
from precobench_plugins.csi.tdd import TDD

AXES = "stations come before antennas"
ON_NETWORKS = ["networks, centrally", "networks, locally", AXES]


class EachStation(pb.RobustPrecoder):
    """RZF at each station, weighted by its gains. `slip` is where the axes are swapped."""

    name = "each-station"
    multi_station = True
    slip: str = ""

    def design(self, estimate, link):
        blocks, antennas, users = estimate.channels.shape
        sizes = link.stations, antennas // link.stations
        if self.slip in ("both", "channels"):
            channels = estimate.channels.reshape(blocks, *sizes[::-1], users).swapaxes(1, 2)
        else:
            channels = estimate.channels.reshape(blocks, *sizes, users)
        powers = (abs(estimate.csi.station_factors) ** 2).sum(axis=-1)
        gains = powers.sum(axis=1 if self.slip == "factors" else 2).T
        beams = pb.linalg.regularized_dual_basis(channels, 0.1) * gains[:, None]
        if self.slip == "geometry":
            beams = beams * np.linspace(1, 2, sizes[1])[:, None]
        if self.slip == "masked beams":
            beams = beams * link.serves[:, None]
        beams = beams.swapaxes(1, 2) if self.slip in ("both", "beams", "masked beams") else beams
        beams = beams.reshape(blocks, antennas, users)
        return beams * np.tile(link.serves, (sizes[1], 1)) if self.slip == "mask" else beams


def on_networks(precoder, scheme=None):
    checks = PrecoderChecks(precoder, scheme).all()
    found = findings._run("it", {title: checks[title] for title in ON_NETWORKS})
    return {each.check: each for each in found}


@pytest.mark.parametrize("csi", ["tdd", "perfect"])
def test_a_sound_precoder_passes_on_networks(csi):
    found = on_networks(EachStation(csi=csi), TDD() if csi == "tdd" else None)
    assert [(each.status, each.message) for each in found.values()] == [("passed", "")] * 3


@pytest.mark.parametrize(
    ("slip", "where"),
    [
        ("both", "the channels and in the beams that it returns"),
        ("mask", "link.serves.repeat"),
        ("masked beams", "either in the beams that it returns or"),
        ("channels", "in the channels. "),
        ("beams", "in the beams that it returns. "),
        ("factors", "station_factors"),
    ],
)
def test_swapped_axes_are_named_where_no_shape_shows_them(slip, where):
    found = on_networks(EachStation(slip=slip))[AXES]
    assert found.status == "failed"
    assert "swaps the station and antenna axes" in found.message and where in found.message


def test_a_shape_error_on_unequal_axes_names_the_swap():
    found = on_networks(EachStation(slip="factors"))["networks, centrally"]
    assert found.status == "failed" and "Swapped station and antenna axes" in found.message


def test_a_precoder_may_tell_a_stations_antennas_apart():
    found = on_networks(EachStation(slip="geometry"))[AXES]
    assert found.status == "passed" and "array's geometry" in found.message


def test_calibrate_is_tried_and_a_central_precoder_may_skip_locally():
    class Central(EachStation):
        calibration_blocks = 4

        def calibrate(self, estimate, link):
            if link.cooperation == "local":
                raise pb.Skip("it is central")
            if link.power_limit == "average":
                raise RuntimeError(f"{len(estimate.channels)} blocks")

    found = on_networks(Central())
    assert found["networks, centrally"].status == "failed"
    assert "4 blocks" in found["networks, centrally"].message
    assert found["networks, locally"].status == "skipped"


def test_a_scheme_that_mixes_stations_breaks_its_promise():
    class Mixing(TDD):
        name = "mixing"

        def decode(self, bits, user, link):
            found = super().decode(bits, user, link).channels
            return found / np.linalg.norm(bits, axis=1, keepdims=True)

    def promise(scheme):
        checks = findings._checks(scheme, None)
        return next(findings._run("it", {"promise": checks["each station stands alone"]}))

    assert promise(TDD()).status == "passed"
    assert "changed another station's estimates" in promise(Mixing()).message


def test_other_plugins_meet_no_network(monkeypatch):
    monkeypatch.setattr(networks, "small_network", None)
    found = check("mrt")
    assert {each.status for each in found} == {"passed"}
    assert not {each.check for each in found} & set(ON_NETWORKS)


def test_what_new_writes_passes_and_is_regularised_zero_forcing(cli, run, rates):
    made = cli("new", "my-net", "--kind", "multi-station")
    assert "precobench run networks --plugin my_net.py" in made.out
    checked = cli("check", "my_net.py")
    assert checked.status == 0 and AXES in checked.out and "skipped" not in checked.out
    results = run(
        {"name": ["my-net", "rzf"], "csi": "perfect"},
        scenario={"name": "cell-free", "stations": 3, "antennas": 6, "users": 4, "serving": "all"},
        link={"cooperation": ["central", "local"]},
        plugins=["my_net.py"],
        drops=2,
    )
    assert rates(results, "my-net") == pytest.approx(rates(results, "rzf"))
