"""The books' figures on two small networks, and the shipped suite. benchmarks/ runs every row."""

import pytest

import precobench as pb
from network_rows import ROWS

QUICK = {"free8-p-mmse"}
SMALL = [
    pytest.param(row, id=row.id, marks=[pytest.mark.slow] * (row.id not in QUICK))
    for row in ROWS
    if "network" in row.setting
]


@pytest.mark.parametrize("row", SMALL)
def test_a_reference_row(row):
    found = row.measure()
    assert row.holds_for(found), found


class OnChannels(pb.ChannelPrecoder):
    name = "on-channels"

    def design(self, channels, link):
        return channels


class OnEstimates(pb.RobustPrecoder):
    name = "on-estimates"

    def design(self, estimate, link):
        return estimate.channels


@pytest.mark.slow
def test_a_users_precoders_are_ranked_in_every_part_of_the_suite():
    small = {"scenario.stations": 4, "users": 8}
    plugins = [OnChannels, OnEstimates]
    results = pb.run("networks", drops=1, workers=0, overrides=small, plugins=plugins)
    assert not results.failed
    mine = results.ranking.query("precoder in ('on-channels', 'on-estimates')")
    assert len(mine) == 2 * 3 * 2 and mine["rank"].notna().all()
