"""Plugins as a user of release a91bf5d could write them. Do not edit."""

from pathlib import Path
from typing import Literal

import numpy as np
from precobench_plugins.precoders.bd import BD
from precobench_plugins.precoders.dpc import DPC
from precobench_plugins.precoders.greedy_zf import GreedyZF
from precobench_plugins.precoders.jsdm import JSDM
from precobench_plugins.precoders.robust_slnr import RobustSLNR
from precobench_plugins.precoders.robust_wmmse import RobustWMMSE
from precobench_plugins.precoders.rzf import RZF
from precobench_plugins.precoders.wmmse import WMMSE

import precobench as pb
from precobench_plugins.csi.lmmse import LMMSE
from precobench_plugins.csi.noisy import Noisy
from precobench_plugins.csi.nr.schemes import NRTypeI, NRTypeII
from precobench_plugins.csi.rvq import RVQ
from precobench_plugins.csi.sparse_recovery import OMP, KnownPaths
from precobench_plugins.csi.statistics import StatisticsOnly
from precobench_plugins.csi.tdd import TDD
from precobench_plugins.metrics.geometric_mean_rate import GeometricMeanRate
from precobench_plugins.metrics.hottest_antenna import HottestAntenna
from precobench_plugins.precoders.bs_sbf.base import BeamSelection, HeuristicSelection
from precobench_plugins.scenarios.sparse_ula import SparseULA
from precobench_plugins.scenarios.tr38901.cdl import CDL
from precobench_plugins.scenarios.tr38901.system import TR38901


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def signs(received):
    return np.concatenate([received.real > 0, received.imag > 0], axis=1)


def unsigned(bits):
    real, imaginary = np.split(2.0 * bits - 1, 2, axis=1)
    return real + 1j * imaginary


class Steady(pb.StatisticalPrecoder):
    """It depends on the covariances alone, and on no basis of theirs."""

    name = "steady"
    as_sent: bool = False

    def design(self, csi, link):
        probe = np.exp(1j * np.arange(link.antennas) ** 2)
        beams = (csi.covariances @ probe).T * np.sqrt(link.weights)
        told = {"layers": link.layers, "limit": link.antenna_limit or 0, "guess": link.power_db / 4}
        told |= {"cap": link.feedback_bits or 0, "tdd": link.duplex == "tdd"}
        if not self.as_sent:
            return pb.Beams(beams, diagnostics=told)
        energy = np.abs(beams) ** 2
        scale = min(link.power / energy.sum(), link.antenna_power / energy.sum(axis=1).max())
        return pb.Beams(0.99 * np.sqrt(scale) * beams, as_sent=True, diagnostics=told)


class Cautious(pb.RobustPrecoder):
    """Its parameters have names that a later release might like for itself."""

    name = "cautious"
    explain: bool = False
    stations: int = 1
    subbands: float = 1.0

    def design(self, estimate: pb.Estimate, link):
        errors = estimate.errors @ estimate.errors.conj().mT
        unknown = self.subbands * errors.sum(axis=-3) + 0.01 * estimate.csi.covariances.sum(axis=0)
        unknown = unknown + self.stations * link.users / link.power * np.eye(link.antennas)
        channels = estimate.channels
        beams = np.linalg.solve(channels @ channels.conj().mT + unknown, channels)
        return pb.Beams(beams, diagnostics={"noise": self.estimation_noise(link)})


class EndToEnd(pb.FeedbackPrecoder):
    name = "end-to-end"

    def design_pilots(self, csi, link):
        return np.eye(link.antennas)[:, :4]

    def encode(self, received, user: pb.User, link):
        return signs(received)

    def design(self, bits, link):
        return np.eye(link.antennas)[:, :4] @ unsigned(bits.mT)


class Successive(pb.ChannelPrecoder):
    name = "successive"

    def design(self, channels, link):
        return pb.Beams(channels, dirty_paper=True)


class Layered(pb.ChannelPrecoder):
    name = "layered"
    multi_antenna = True
    layers: int = 2

    def design(self, channels, link):
        assert channels.shape[1:3] == (link.antennas, link.users)
        assert link.layers == min(self.layers, link.user_antennas)
        beams = channels[..., : link.layers]
        shares = np.broadcast_to(1.0 + np.arange(beams.shape[-1]), beams[:, 0].shape)
        return pb.Beams(beams, shares=shares)


class Either(pb.ChannelPrecoder):
    name = "either"
    multi_antenna = "optional"

    def design(self, channels, link):
        assert channels.ndim == 3 + (link.user_antennas > 1)
        return channels


class ForVectors(RZF):
    name = "for-vectors"

    def design(self, channels, link):
        assert channels.ndim == 3
        return super().design(channels, link)


class Loudest(BeamSelection):
    name = "loudest"

    def select(self, grid, link):
        return grid.powers.argmax(axis=1)[:, None], {"picked": link.users}


class InTurn(HeuristicSelection):
    name = "in-turn"

    def search(self, powers, link):
        left, chosen = np.array(powers), []
        for row in left:
            chosen.append([row.argmax()])
            left[:, chosen[-1]] = -1
        return np.array(chosen)


class Signs(pb.CSIScheme):
    name = "signs"
    pilots: int = pb.parameter(3, "Pilot symbols.", ge=1)
    decoding: Literal["bare", "stated", "by-block"] = "stated"
    quantize: bool = True

    def setup(self):
        self._doubt = 0.5

    def check_size(self, link):
        if self.pilots > link.antennas:
            raise pb.InputError("Too many pilots.")

    def design_pilots(self, csi, link):
        return csi.covariances.sum(axis=0)[:, : self.pilots]

    @property
    def sends_bits(self):
        return self.quantize

    def encode(self, received, user, link):
        return signs(received * np.exp(1j * user.rng.random()))

    def decode(self, bits, user, link):
        assert 0 <= user.index < link.users
        heard = unsigned(bits) * np.exp(-1j * user.rng.random()) if self.quantize else bits
        channels = heard @ (user.factors @ user.factors.conj().T @ user.pilots).T / link.power
        if self.decoding == "bare":
            return channels
        errors = self._doubt * user.factors
        if self.decoding == "by-block":
            errors = errors * np.abs(channels[:, :1, None])
        return pb.Estimate(channels, errors=errors)


class Columns(pb.CSIScheme):
    name = "columns"
    multi_antenna = True

    def decode(self, bits, user, link):
        return np.linalg.pinv(user.pilots.conj().T) @ bits


class Reciprocal(pb.UplinkScheme):
    name = "reciprocal"

    def design_pilots(self, csi, link):
        return 3 * np.eye(link.users, dtype=complex)

    def decode(self, bits, user, link):
        return bits


class Outage(pb.Metric):
    name = "outage"
    higher_is_better = False
    unit = "of users"
    threshold: float = 1.0

    def setup(self):
        self._softness = 2.0

    def measure(self, trial: pb.Trial):
        assert trial.antenna_powers.shape == (trial.link.antennas,)
        if trial.diagnostics.get("skip"):
            raise pb.Skip("no value")
        return np.mean(1 / (1 + np.exp(self._softness * (trial.user_rates - self.threshold))))


class Sighted(pb.Scenario):
    """Its name, and its own `gain`, are ones that a later release might like for itself."""

    name = "line-of-sight"
    form: Literal["factors", "paths", "statistics", "samples"] = "factors"
    gain: float = 1.0

    def setup(self):
        pb.depends_on(Path(__file__))
        self._panel = pb.Panel(1, self.antennas // 2, 2) if self.form == "factors" else None
        return pb.Extent(
            antennas=self.antennas,
            users=self.users,
            user_antennas=self.user_antennas,
            array=self._panel,
            gain=self.gain,
            warning="",
            convention="Made up.",
        )

    def draw(self, rng, index):
        shape = (self.users, self.antennas, self.user_antennas)
        factors = gaussian(rng, *shape, 3) * np.sqrt(self.gain / self.antennas / 3)
        if self.form == "factors":
            return pb.Drop.from_factors(
                factors,
                line_of_sight=gaussian(rng, *shape) / self.antennas,
                array=self._panel,
                uplink=lambda ratio: ratio * factors[:, :, 0],
            )
        if self.form == "statistics":
            truth = pb.Statistics.from_factors(factors[:, :, 0])
            return pb.Drop.from_statistics(truth, user_antennas=self.user_antennas)
        if self.form == "samples":
            return pb.Drop.from_samples(gaussian(rng, 12, *shape).swapaxes(1, 2))
        sines, arrivals, powers = rng.random((3, self.users, 4))
        return pb.Drop.from_paths(
            pb.Paths(
                array=pb.ULA(self.antennas),
                sines=2 * sines - 1,
                powers=powers,
                user_array=pb.ULA(self.user_antennas),
                arrival_sines=arrivals,
            )
        )

    @classmethod
    def inspect(cls, path):
        if path.suffix != ".sighted":
            return None
        return pb.FileSummary(description="Made up.", parameters={}, power_db=(3, 6))


class FirstPaths(SparseULA):
    name = "first-paths"

    def support(self, rng, sines):
        return super().support(rng, sines)[::-1]


class Doubtful(Noisy):
    name = "doubtful"

    def decode(self, bits, user, link):
        found = super().decode(bits, user, link)
        return pb.Estimate(found.channels, errors=2 * found.errors)


def renamed(base, joint="-"):
    return type(f"My{base.__name__}", (base,), {"name": f"my{joint}{base.name}"})


PRECODERS = [Steady, Cautious, EndToEnd, Successive, Layered, Either, ForVectors, Loudest, InTurn]
PRECODERS += map(renamed, (BD, DPC, GreedyZF, JSDM, RobustSLNR, RobustWMMSE, WMMSE))
SCHEMES = [Signs, Columns, Reciprocal, Doubtful]
SCHEMES += map(renamed, (LMMSE, NRTypeI, NRTypeII, RVQ, OMP, KnownPaths, StatisticsOnly, TDD))
METRICS = [Outage, renamed(GeometricMeanRate, "_"), renamed(HottestAntenna, "_")]
SCENARIOS = [Sighted, FirstPaths, renamed(CDL), renamed(TR38901)]


@pb.hookimpl
def precobench_precoders():
    return [Steady, Cautious, EndToEnd, Successive, Layered]


@pb.hookimpl
def precobench_csi():
    return SCHEMES


@pb.hookimpl
def precobench_metrics():
    return METRICS


@pb.hookimpl
def precobench_scenarios():
    return SCENARIOS


@pb.hookimpl
def precobench_suites():
    return [Path(__file__).with_name("study")]


@pb.hookimpl
def precobench_claims(results):
    verdicts = ("tie", "true by construction", "depends on our reading")
    return [pb.Claim(statement="It is so.", finding="It was.", verdict=each) for each in verdicts]
