"""What the books' four precoders share: each has its own directions, and one rule for power.

User k's share is sₖ = βₖ^exponent, where βₖ is its gain from the serving antennas in view. The
harness then scales the beams to the stations, unless `kappa` asks for the rule in powers.py.
Source: Demir, Björnson and Sanguinetti, "Foundations of user-centric cell-free massive MIMO",
Found. Trends Signal Process. 14(3-4), 2021, equations 6.36 and 7.43.
"""

from abc import abstractmethod

import numpy as np

import precobench as pb
from precobench_plugins.precoders.network import powers
from precobench_plugins.precoders.network.clusters import solve_on_clusters
from precobench_plugins.precoders.network.moments import StationMoments, stacked


def calibration_parameter() -> int:
    return pb.parameter(200, "Unscored blocks, over which it takes means.", ge=1, le=10_000_000)


def uplink_parameter() -> float | None:
    return pb.parameter(None, "The uplink power p in I/p; by default P/K.", ge=-200, le=200)


def uplink_power(uplink_db: float | None, link: pb.Link) -> float:
    """By default P/K with the whole network's P, which is what `tdd` takes."""
    total = link.station_power * (link.stations + link.other_stations)
    return total / link.users if uplink_db is None else 10 ** (uplink_db / 10)


def mmse_beams(
    moments: StationMoments, link: pb.Link, uplink_db: float | None, *, partial: bool = False
) -> pb.ComplexArray:
    """(Σᵢ Qᵢ + I/p)⁻¹ ĥₖ on the antennas that serve k."""
    p = uplink_power(uplink_db, link)
    weights, loadings = np.ones((1, link.users)), np.full((1, link.stations), 1 / p)
    return solve_on_clusters(moments, link.serves, weights, loadings, partial=partial)


class NetworkPrecoder(pb.RobustPrecoder):
    """Directions on each user's stations, with shares that follow the users' gains."""

    multi_station = True
    csi = "tdd"
    exponent: float | None = pb.parameter(
        None, "Shares go as the gain to this power; by default 0.5 locally, -0.5 centrally.",
        ge=-4, le=4,
    )  # fmt: skip
    kappa: float | None = pb.parameter(
        None, "κ of the cell-free book's power rule, in place of the harness's scaling.", ge=0, le=1
    )
    calibration_blocks: int = calibration_parameter()

    def moments(self, estimate: pb.Estimate, link: pb.Link) -> StationMoments:
        """What the directions are made from."""
        return StationMoments.of(estimate, link)

    @abstractmethod
    def directions(self, moments: StationMoments, link: pb.Link) -> pb.ComplexArray:
        """(blocks, stations, n, users), and zero where a station does not serve a user."""

    def needs_calibration(self, link: pb.Link) -> bool:
        return self._sets_powers(link) and link.power_limit == "average"

    def calibrate(self, estimate: pb.Estimate, link: pb.Link) -> None:
        parts = (self.directions(part, link) for part in self.moments(estimate, link).parts())
        total = np.sum([powers.station_energies(each).sum(axis=0) for each in parts], axis=0)
        self._mean_energies = total[None] / len(estimate.channels)

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.Beams:
        beams = self.directions(self.moments(estimate, link), link)
        usual = 0.5 if link.cooperation == "local" else -0.5
        exponent = usual if self.exponent is None else self.exponent
        shares = powers.shares_by_gain(estimate.csi, link, exponent)
        if self.kappa is None or not self._sets_powers(link):
            return pb.Beams(stacked(beams), shares=shares)
        is_mean = self.needs_calibration(link)
        energies = self._mean_energies if is_mean else powers.station_energies(beams)
        rho = powers.fractional_powers(energies, shares, self.kappa, link)
        sent = stacked(beams) * np.sqrt(powers.over(rho, energies.sum(axis=1)))[:, None]
        return powers.with_own_powers(sent, link)

    def _sets_powers(self, link: pb.Link) -> bool:
        """A beam from one station has ω = 1, and the rule then just gives it its share."""
        return self.kappa is not None and link.stations > 1 and link.cooperation == "central"
