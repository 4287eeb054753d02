"""NR reports as CSI schemes: one pilot for each port, and one wideband PMI in each block.

A PMI holds a direction and no strength. So the plain estimate of layer l is gₗ Wₗ, where gₗ is how
much of the channel lies along the codeword on average. The base station finds that, and the
covariance of what is missed, by trying the codebook on channels drawn from its beliefs.
Conditional decoding is in ../conditional_mean.py.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.csi.codebook_scheme import CodebookScheme
from precobench_plugins.csi.conditional_mean import believed_factors
from precobench_plugins.csi.nr.ports import RELEASE_15, RELEASE_19, Ports, ports_on
from precobench_plugins.csi.nr.type_1 import TypeI
from precobench_plugins.csi.nr.type_2 import TypeII
from precobench_plugins.csi.unquantized import unquantized

_TRIALS = 200
_type_1, _type_2 = cache(TypeI), cache(TypeII)


class NRReport(CodebookScheme):
    rank: int | None = pb.parameter(
        None, "Layers to report. By default 2 if the precoder may send them, or else 1.", ge=1, le=2
    )
    n1: int | None = pb.parameter(None, "The panel's columns, for channels from a file.", ge=1)
    n2: int | None = pb.parameter(None, "Its rows.", ge=1)

    @abstractmethod
    def defined(self) -> tuple[str, Sequence[Ports]]:
        """The codebook's name, and the panels that it is defined for."""

    @abstractmethod
    def codebook(self, ports: Ports, rank: int) -> TypeI | TypeII:
        """For one of those."""

    def setup(self) -> None:
        self._of_user: dict[int, tuple[pb.RealArray, pb.ComplexArray]] = {}

    def check_size(self, link: pb.Link) -> None:
        super().check_size(link)
        self._on(link)

    def without_quantization(self) -> pb.CSIScheme | None:
        return unquantized(self)

    def encode(self, received: pb.ComplexArray, user: pb.User, link: pb.Link) -> np.ndarray:
        codebook, order = self._on(link)
        return codebook.encode(np.atleast_3d(received)[:, order])

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.Estimate:
        if self._is_conditional:
            return self._decode_conditionally(bits, user, link)
        if user.index not in self._of_user:
            self._of_user[user.index] = self._calibrate(user, link)
        gains, errors = self._of_user[user.index]
        channels = self._directions(bits, user, link) * gains
        return pb.Estimate(channels if link.user_antennas > 1 else channels[..., 0], errors=errors)

    def _directions(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.ComplexArray:
        codebook, order = self._on(link)
        return codebook.decode(bits)[:, order.argsort()] * np.sqrt(codebook.rank)

    def _calibrate(self, user: pb.User, link: pb.Link) -> tuple[pb.RealArray, pb.ComplexArray]:
        """g, and a root of the error's covariance."""
        factors = believed_factors(user, link)

        def gaussian(rows: int) -> pb.ComplexArray:
            parts = user.rng.standard_normal((rows, 2 * _TRIALS * link.user_antennas))
            return parts.view(complex) / np.sqrt(2)

        channels = factors @ gaussian(factors.shape[1])
        received = user.pilots.conj().T @ channels + gaussian(link.antennas) * (
            not self.free_pilots
        )
        channels, received = (
            each.reshape(link.antennas, _TRIALS, -1).swapaxes(0, 1) for each in (channels, received)
        )
        words = self._directions(self.encode(received, user, link), user, link)
        # No rate depends on how a user turns its antennas, so take the turn that fits the word.
        left, _, right = np.linalg.svd(channels.conj().mT @ words, full_matrices=False)
        turned = channels @ (left @ right)
        gains = np.vecdot(words.mT, turned.mT).real.mean(axis=0)
        missed = (turned - words * gains).mT.reshape(-1, link.antennas)
        return gains, np.asarray(np.linalg.qr(missed, mode="r")).T / np.sqrt(len(missed))

    def _on(self, link: pb.Link) -> tuple[TypeI | TypeII, pb.IntArray]:
        """The codebook, and the link's antenna for each of its ports."""
        rank = self.rank or min(link.layers, 2)
        if rank > link.user_antennas:
            raise pb.InputError("rank = 2 needs users with at least 2 antennas.")
        name, defined = self.defined()
        ports, order = ports_on(self._panel(link), defined, name)
        return self.codebook(ports, rank), order

    def _panel(self, link: pb.Link) -> pb.Panel:
        if not (self.n1 or self.n2):
            if isinstance(link.array, pb.Panel):
                return link.array
            raise pb.InputError(
                f"{self.name} needs a panel with two polarisations, as tr38901, cdl and path-list "
                "can have. For a file whose ports are in the standard's order, set n1 and n2."
            )
        panel = pb.Panel(self.n2 or 1, self.n1 or 1, 2)
        if panel.antennas != link.antennas or link.array not in (None, panel):
            actual = link.array or f"{link.antennas} antennas"
            raise pb.InputError(f"n1 and n2 describe {panel}, but the scenario has {actual}.")
        return panel


class NRTypeI(NRReport):
    """5G NR's Type I single-panel report: the best DFT beam, and the polarisations' phase."""

    name = "nr-type-1"
    multi_antenna = "optional"
    _is_coarse = True
    mode: Literal[1, 2] = pb.parameter(1, "codebookMode. 2 needs 4 to 32 ports.")

    def defined(self) -> tuple[str, Sequence[Ports]]:
        if self.mode == 2:
            return "Type I codebook in mode 2", RELEASE_15
        return "Type I codebook", (Ports(1, 1), *RELEASE_15, *RELEASE_19)

    def codebook(self, ports: Ports, rank: int) -> TypeI:
        return _type_1(ports, rank, self.mode)


class NRTypeII(NRReport):
    """5G NR's Type II report: amplitudes and phases on a few orthogonal beams. Up to 32 ports."""

    name = "nr-type-2"
    multi_antenna = "optional"
    beams: int | None = pb.parameter(None, "L: by default 4, or 2 on 4 ports.", ge=2, le=4)
    phases: Literal[4, 8] = pb.parameter(8, "The size of the phase alphabet.")
    subband_amplitude: bool = pb.parameter(
        False, "Also report subband amplitudes. With one subband they cost bits and add nothing."
    )

    def defined(self) -> tuple[str, Sequence[Ports]]:
        if self.beams in (None, 2):
            return "Type II codebook", RELEASE_15
        return f"Type II codebook of {self.beams} beams", [p for p in RELEASE_15 if p.antennas > 4]

    def codebook(self, ports: Ports, rank: int) -> TypeII:
        beams = self.beams or (4 if ports.antennas > 4 else 2)
        return _type_2(ports, rank, beams, self.phases, self.subband_amplitude)
