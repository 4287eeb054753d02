"""The design time of every registered precoder, third-party ones included."""

import pytest

import precobench as pb
from precobench.loading.discovery import discover
from precobench.referee.acquisition import SchemeInUse
from precobench.referee.base_station import BaseStation, Competitor
from precobench.referee.copies import own_copy
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.suites.settings import UplinkSettings
from precobench_plugins.precoders.max_ergodic import MaxErgodic
from precobench_plugins.scenarios.path_list import PathList

CATALOG = discover()


@pytest.mark.parametrize("name", CATALOG.precoders)
def test_design(benchmark, over_drops, drops, name):
    """From a drop to the beams of its first block, with the harness's checks on the output."""
    benchmark.group = "design N=64 K=8, 40 dB"
    drawn = [
        SimulatedDrop(drop, seed=0, index=index, blocks=1, uplink=UplinkSettings())
        for index, drop in enumerate(drops(31))
    ]
    try:
        original = CATALOG.precoders[name].item()
    except pb.InputError as reason:
        pytest.skip(f"it has no defaults: {reason}")
    original.setup()
    listed = CATALOG.schemes.get(getattr(original, "csi", ""))
    scheme = listed and SchemeInUse(listed.item())
    if scheme:
        scheme.scheme.setup()
    for simulated in drawn:  # drawing is not designing
        simulated.knowledge(getattr(original, "knows", "beliefs"))
        list(simulated.channels())

    def design(simulated):
        precoder = own_copy(original)
        link = pb.Link(antennas=64, users=8, power_db=40)
        if isinstance(precoder, pb.StatisticalPrecoder):
            return precoder.design(simulated.knowledge(precoder.knows), link)
        return next(BaseStation(Competitor(precoder, scheme), simulated, link).batches())

    try:
        over_drops(design, drawn)
    except pb.Skip as reason:
        pytest.skip(str(reason))


@pytest.mark.parametrize(("channels", "users"), [("sparse-ula", 24), ("munich", 16)])
def test_max_ergodic_in_a_crowd(benchmark, over_drops, drops, channels, users):
    benchmark.group = "max-ergodic, 40 dB"
    paths = CATALOG.suites["munich"].item.parent / "data" / "munich_paths.csv"
    scenario = PathList(file=paths, users=users) if channels == "munich" else None
    link = pb.Link(antennas=64, users=users, power_db=40)
    over_drops(
        lambda drop: MaxErgodic().design(drop.beliefs, link), drops(21, scenario, users=users)
    )
