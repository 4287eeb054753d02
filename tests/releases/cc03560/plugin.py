"""Plugins as a user of release cc03560 could write them. Do not edit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from precobench_plugins.precoders.dft_slnr import DFTSLNR
from precobench_plugins.precoders.linear import LinearPrecoder
from precobench_plugins.precoders.max_ergodic import MaxErgodic
from precobench_plugins.precoders.mrt import MRT
from precobench_plugins.precoders.rzf import RZF
from precobench_plugins.precoders.slnr import SLNR
from precobench_plugins.precoders.tsbf.precoder import TSBF
from precobench_plugins.precoders.wmmse import WMMSE
from precobench_plugins.precoders.zf import ZF, ZFBF

import precobench as pb
from precobench_plugins.precoders.bs_sbf.exhaustive import Exhaustive
from precobench_plugins.precoders.bs_sbf.fs import ForwardStepwise
from precobench_plugins.precoders.bs_sbf.gibbs import Gibbs
from precobench_plugins.precoders.bs_sbf.optimal import Optimal
from precobench_plugins.scenarios.channel_file import ChannelFile
from precobench_plugins.scenarios.clustered import Clustered
from precobench_plugins.scenarios.local_scattering import LocalScattering
from precobench_plugins.scenarios.multipath import Multipath
from precobench_plugins.scenarios.path_list import PathList
from precobench_plugins.scenarios.rayleigh import Rayleigh
from precobench_plugins.scenarios.sparse_ula import SparseULA


def aligned(beams):
    """An eigenvector's phase is the library's choice, and would move the counts of bit errors."""
    return beams * np.exp(-1j * np.angle(beams[0]))


@pb.shared
def strongest(covariances):
    return aligned(np.linalg.eigh(covariances).eigenvectors[..., -1].T)


class Eigen(pb.StatisticalPrecoder):
    name = "eigen"
    style: Literal["plain", "shares", "coded", "raw"] = pb.parameter("plain", "What to return.")

    def design(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray | pb.Beams:
        beams = strongest(csi.covariances)
        if self.style == "shares":
            shares: pb.IntArray = np.arange(link.users)
            return pb.Beams(beams, shares=shares, diagnostics={"power": link.power})
        if self.style == "coded":
            return pb.Beams(csi.factors[..., :2].transpose(1, 0, 2), coded=True)
        return pb.Beams(2 * beams, normalize=False) if self.style == "raw" else beams


class OnGrid(pb.StatisticalPrecoder):
    name = "on-grid"

    def design(self, csi, link):
        if csi.grid is None:
            raise pb.Skip("no grid")
        jitter: pb.RealArray = link.rng.standard_normal((link.antennas, link.users))
        return csi.grid.steering[:, csi.grid.powers.argmax(axis=1)] + 0.01 * jitter


class Listener(pb.StatisticalPrecoder):
    name = "listener"
    knows = "uplink"

    def design(self, csi, link):
        heard: pb.UplinkSamples = csi.uplink
        beams = strongest(heard.factors @ heard.factors.conj().mT)
        told = {"blocks": heard.blocks, "noise": heard.noise_power, "ratio": heard.carrier_ratio}
        return pb.Beams(beams, diagnostics=told)


@dataclass
class Sounding(pb.TrainedPrecoder):
    name = "sounding"
    pilots: int = 2

    def design_pilots(self, csi, link):
        return csi.factors[:, :, : self.pilots].transpose(1, 0, 2).reshape(link.antennas, -1)

    def design(self, training: pb.Training, link):
        assert training.csi.factors.shape[0] == link.users and link.coherence > 0
        return training.pilots @ training.received


class Loaded(pb.ChannelPrecoder):
    """Its parameters and helpers have names that a later release might like for itself."""

    name = "loaded"
    bits: int = pb.parameter(3, "Bits for each phase.", ge=1, le=16)
    layers: list[int] = pb.parameter([4, 4], "A network's widths.")
    weights: Path | None = None

    def setup(self):
        self._loading = 1.0 if self.weights is None else float(self.weights.read_text())

    def encode(self, beams):
        step = 2 * np.pi / 2**self.bits
        return np.abs(beams) * np.exp(1j * step * np.round(np.angle(beams) / step))

    def design(self, channels, link):
        loading = self._loading * link.users / link.power + self.estimation_noise(link)
        gram = channels.conj().mT @ channels + loading * np.eye(link.users)
        told = {"trained": self.csi == "trained", "full": self.pilot_power == "full"}
        return pb.Beams(self.encode(channels @ np.linalg.inv(gram)), diagnostics=told)


class Blend(LinearPrecoder):
    name = "blend"

    def matrix(self, channels, link):
        return sum(cls().matrix(channels, link) for cls in (MRT, ZF, RZF))


class NaiveRZF(RZF):
    name = "naive-rzf"
    csi = "trained"

    def estimation_noise(self, link):
        return 0.0


class TiltedZF(ZF):
    name = "tilted-zf"

    def matrix(self, channels, link):
        return super().matrix(channels, link) + 0.1 * channels


class PairedFS(ForwardStepwise):
    name = "paired-fs"
    beams = 2

    def search(self, powers, link):
        return super().search(powers**2, link)


class CountedGibbs(Gibbs):
    name = "counted-gibbs"

    def select(self, grid, link):
        selection, diagnostics = super().select(grid, link)
        return selection, diagnostics | {"steps": self.sweeps * self.chains * link.users}


class UnevenSLNR(SLNR):
    name = "uneven-slnr"

    def design(self, csi, link):
        return pb.Beams(aligned(super().design(csi, link)), shares=1 + np.arange(link.users))


class Believed(pb.Scenario):
    name = "believed"
    form: Literal["paths", "covariances", "samples"] = "paths"

    def setup(self):
        return pb.Extent(antennas=self.antennas, users=self.users, drops=50, note="Made up.")

    def draw(self, rng, index):
        array, sines = pb.ULA(self.antennas, 0.5), np.linspace(-0.9, 0.9, self.antennas)
        powers = rng.random((self.users, self.antennas)) ** 6
        grid = pb.AngleGrid(steering=array.steering(sines), powers=powers)
        paths = pb.Paths(array=array, sines=np.tile(sines, (self.users, 1)), powers=powers)
        if self.form == "paths":
            return pb.Drop.from_paths(paths, beliefs=pb.Statistics.from_grid(grid))
        truth = pb.Statistics.from_factors(paths.factors())
        if self.form == "covariances":
            beliefs = pb.Statistics.from_covariances(truth.covariances + np.eye(self.antennas))
            return pb.Drop.from_statistics(truth, beliefs=beliefs)
        fading = rng.standard_normal((self.users, self.antennas, 24)).view(complex)
        return pb.Drop.from_samples((truth.factors @ fading).transpose(2, 1, 0), history=8)

    @classmethod
    def inspect(cls, path):
        if path.suffix != ".believed":
            return None
        users = int(pb.read_text(path, max_bytes=100))
        return pb.FileSummary(
            description="Made up.",
            parameters={"users": users},
            comments={"users": "K"},
            precoders=("slnr",),
        )


def renamed(base):
    return type(f"My{base.__name__}", (base,), {"name": f"my-{base.name}"})


PRECODERS = [Eigen, OnGrid, Listener, Sounding, Loaded, Blend, NaiveRZF, TiltedZF, PairedFS]
PRECODERS += [CountedGibbs, UnevenSLNR]
PRECODERS += map(renamed, (Exhaustive, Optimal, DFTSLNR, MaxErgodic, MRT, TSBF, WMMSE, ZFBF))
SCENARIOS = [Believed]
SCENARIOS += map(
    renamed, (SparseULA, Clustered, Multipath, LocalScattering, Rayleigh, PathList, ChannelFile)
)


@pb.hookimpl
def precobench_precoders():
    return PRECODERS


@pb.hookimpl
def precobench_scenarios():
    return SCENARIOS


@pb.hookimpl
def precobench_suites():
    return [Path(__file__).with_name("study.toml")]


@pb.hookimpl
def precobench_claims(results: pb.Results):
    finding = f"{results.failed} failed"
    return [pb.Claim(statement="Nothing fails.", finding=finding, verdict="holds")]
