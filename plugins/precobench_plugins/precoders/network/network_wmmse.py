"""Ascent on the weighted sum rate, with a price λₗ on the power of each station.

    gₖ = ĥₖᴴwₖ     tₖ = 1 + Σⱼ wⱼᴴQₖwⱼ     bₖ = αₖgₖ / (tₖ − gₖ²)     aₖ = bₖgₖ / tₖ
    λₗ ← λₗ √(its station's load), within ½ and 2, and then scaled so that Σ λₗ P/L = Σ aₖ
    wₖ = bₖvₖ,   with vₖ = (Σᵢ aᵢQᵢ + Λ)⁻¹ ĥₖ on the antennas that serve k

Here Qₖ = ĥₖĥₖᴴ + Cₖ, α are the users' weights, and every gₖ is real. W is then scaled so that the
mean load, weighted by λ, is 1. Plain steps crawl at high SINR, so we multiply bₖ by
((1 − aₖĥₖᴴvₖ)(1 + SINRₖ))^(−1/4), which is 1 at a fixed point. For the hardening receiver, g, t,
ĥᴴv and the loads are means over the calibration blocks, and a, b and λ then stay fixed.

Sources: Shi, Razaviyayn, Luo and He, "An iteratively weighted MMSE approach to distributed
sum-utility maximization for a MIMO interfering broadcast channel", IEEE Trans. Signal Process.
59(9), 2011, and for the prices Yu and Lan, as in common/prices.py. The longer step is our own.
"""

from typing import NamedTuple, Self

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.weights import weights_of
from precobench_plugins.precoders.network import base, powers
from precobench_plugins.precoders.network.clusters import solve_on_clusters
from precobench_plugins.precoders.network.moments import StationMoments, stacked
from precobench_plugins.precoders.network.powers import over

_CHEAPEST = 1e-9  # of the dearest price
_FAINTEST = 1e-30  # of the largest a, or of a station's power: a user below it is switched off
_HIGHEST_SINR = 1e10  # above it, 1 − a ĥᴴv is rounding error


class Reception(NamedTuple):
    """What directions V would deliver. The first axis has the blocks, or one mean over them."""

    own: pb.RealArray  # ĥₖᴴvₖ, (blocks, users)
    disturbance: pb.RealArray  # vⱼᴴQₖvⱼ, less own² where j = k: (blocks, k, j)
    energies: pb.RealArray  # ‖vₖ‖² at each station, (blocks, stations, users)


class Design(NamedTuple):
    """All that it takes to make the beams, with the same first axis."""

    a: pb.RealArray
    prices: pb.RealArray
    b: pb.RealArray

    def directions(self, moments: StationMoments, link: pb.Link) -> pb.ComplexArray:
        return solve_on_clusters(moments, link.serves, self.a, self.prices)

    def where(self, is_kept: np.ndarray, other: Self) -> "Design":
        return Design(
            *(np.where(is_kept[:, None], *pair) for pair in zip(self, other, strict=True))
        )


def receive(design: Design, moments: StationMoments, link: pb.Link) -> Reception:
    is_mean, others = link.receiver == "hardening", 1 - np.eye(link.users)
    owns, disturbance, energies = [], np.zeros(()), np.zeros(())
    for part in moments.parts() if is_mean else [moments]:
        v = design.directions(part, link)
        gains, energy = part.gains(v), powers.station_energies(v)
        owns.append(np.einsum("bkk->bk", gains).real.copy())
        leaked = others * abs(gains) ** 2
        if is_mean:
            leaked, energy = leaked.sum(axis=0, keepdims=True), energy.sum(axis=0, keepdims=True)
        disturbance = disturbance + leaked + part.through_the_errors(v, link.serves, summed=is_mean)
        energies = energies + energy
    own = np.concatenate(owns)
    if not is_mean:
        return Reception(own, disturbance, energies)
    unsteady = np.diag(own.var(axis=0))  # a user that knows only its mean gain hears the rest
    return Reception(own.mean(axis=0)[None], disturbance / len(own) + unsteady, energies / len(own))


def loads(b: pb.RealArray, heard: Reception, link: pb.Link) -> pb.RealArray:
    """Each station's power over its limit."""
    return np.vecdot(heard.energies, b[:, None] ** 2) / link.station_power


def signal_and_noise(b: pb.RealArray, heard: Reception) -> tuple[pb.RealArray, pb.RealArray]:
    """g, and t − g²."""
    return b * heard.own, 1 + np.vecdot(heard.disturbance, b[:, None] ** 2)


def at_the_limits(b: pb.RealArray, heard: Reception, link: pb.Link, least: float) -> pb.RealArray:
    """With each beam's power divided by the highest load among its stations, or by `least`."""
    highest = powers.highest_of_own_stations(loads(b, heard, link), link)
    return over(b, np.sqrt(np.maximum(highest, least)))


def predicted_rate(b: pb.RealArray, heard: Reception, link: pb.Link) -> pb.RealArray:
    g, noise = signal_and_noise(b, heard)
    return np.log1p(g**2 / noise) @ weights_of(link)


def step(
    now: Design, heard: Reception, moments: StationMoments, link: pb.Link
) -> tuple[Design, Reception]:
    g, noise = signal_and_noise(now.b, heard)
    b = weights_of(link) * g / noise
    a = b * g / (noise + g**2)
    a = np.maximum(a, _FAINTEST * np.where(a.any(axis=1), a.max(axis=1), 1)[:, None])

    prices = now.prices * np.sqrt(loads(now.b, heard, link)).clip(0.5, 2)
    prices = np.maximum(prices, _CHEAPEST * prices.max(axis=1, keepdims=True))
    prices *= (a.sum(axis=1) / (link.station_power * prices.sum(axis=1)))[:, None]

    heard = receive(Design(a, prices, b), moments, link)
    mse = np.maximum(1 - a * heard.own, 1 / _HIGHEST_SINR)
    b *= (mse * np.minimum(1 + g**2 / noise, _HIGHEST_SINR)) ** -0.25
    b *= np.sqrt(over(prices.sum(axis=1), np.vecdot(prices, loads(b, heard, link))))[:, None]
    is_on = b**2 * heard.energies.sum(axis=1) > _FAINTEST * link.station_power
    return Design(a, prices, b * is_on), heard


class NetworkWMMSE(pb.RobustPrecoder):
    """Climb the weighted sum rate from `mmse`, for the receiver in use and each station's limit."""

    name = "network-wmmse"
    designs_for = ("weights",)
    multi_station = True
    csi = "tdd"
    iterations: int = pb.parameter(15, "Steps from `mmse`.", ge=0, le=100_000)
    uplink_db: float | None = base.uplink_parameter()
    calibration_blocks: int = base.calibration_parameter()

    def needs_calibration(self, link: pb.Link) -> bool:
        return link.receiver == "hardening" and not _why_not(link)

    def calibrate(self, estimate: pb.Estimate, link: pb.Link) -> None:
        self._fixed = self._climb(StationMoments.of(estimate, link), link)

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.Beams:
        if reason := _why_not(link):
            raise pb.Skip(reason)
        moments, is_fixed = StationMoments.of(estimate, link), link.receiver == "hardening"
        best = self._fixed if is_fixed else self._climb(moments, link)
        sent = stacked(best.directions(moments, link)) * best.b[:, None]
        return powers.with_own_powers(sent, link)

    def _climb(self, moments: StationMoments, link: pb.Link) -> Design:
        """The best design that was met, scaled to the limits. A rate may dip as prices settle."""
        now, heard = self._start(moments, link)
        best, best_rate = now, predicted_rate(now.b, heard, link)
        for _ in range(self.iterations):
            now, heard = step(now, heard, moments, link)
            b = at_the_limits(now.b, heard, link, least=1.0)  # a station may do well to hold back
            rate = predicted_rate(b, heard, link)
            best = now._replace(b=b).where(rate > best_rate * (1 + pb.linalg.TIE), best)
            best_rate = np.maximum(rate, best_rate)
        return best

    def _start(self, moments: StationMoments, link: pb.Link) -> tuple[Design, Reception]:
        """`mmse` with shares as the weights, as the harness would scale it."""
        ones = np.ones((1, link.users))
        loading = np.full((1, link.stations), 1 / base.uplink_power(self.uplink_db, link))
        heard = receive(Design(ones, loading, ones), moments, link)
        b = np.sqrt(over(weights_of(link), heard.energies.sum(axis=1)))
        return Design(ones, loading, at_the_limits(b, heard, link, least=0.0)), heard


def _why_not(link: pb.Link) -> str:
    if link.cooperation == "local" and link.stations + link.other_stations > 1:
        return 'it weighs all stations together, so it needs cooperation = "central"'
    if link.receiver == "hardening" and link.power_limit == "block":
        return 'under hardening it prices mean powers, so it needs power_limit = "average"'
    return ""
