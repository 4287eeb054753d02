"""The Type II codebook of clause 5.2.2.2.3, for one subband.

    each layer ∝ [ Σᵢ p⁽¹⁾ᵢ p⁽²⁾ᵢ φᵢ vᵢ ;  Σᵢ p⁽¹⁾ᵢ₊ₗ p⁽²⁾ᵢ₊ₗ φᵢ₊ₗ vᵢ ]

The vᵢ are L orthogonal beams. The strongest of the 2L coefficients is 1; only its place is sent.
"""

import itertools
from typing import NamedTuple

import numpy as np

import precobench as pb
from precobench_plugins.csi.bits import from_bits, to_bits
from precobench_plugins.csi.nr.ports import Ports, bits_for

_WIDEBAND = np.sqrt([0, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])  # p⁽¹⁾
_SUBBAND = np.sqrt([1 / 2, 1])  # p⁽²⁾
_SCALES, _TURNS = (1.0, 2**-0.17, 2**0.17), (0, -0.25, 0.25, 0.5)  # the latter in phase steps


class Report(NamedTuple):
    """The PMI. Each array has a leading axis of blocks.

    Attributes:
        rotation: i₁₁, as q₁ O₂ + q₂.
        beams: i₁₂.
        strongest: (layers,), i₁₃.
        wideband, subband, phase: (layers, 2L), k⁽¹⁾, k⁽²⁾ and c.
    """

    rotation: pb.IntArray
    beams: pb.IntArray
    strongest: pb.IntArray
    wideband: pb.IntArray
    subband: pb.IntArray
    phase: pb.IntArray


class TypeII:
    def __init__(
        self, ports: Ports, rank: int, beams: int, phases: int, subband_amplitude: bool
    ) -> None:
        self.ports, self.rank, self._count, self._phases = ports, rank, beams, phases
        self._has_subband = subband_amplitude
        # K⁽²⁾: with subband amplitudes, weaker coefficients get none, and only QPSK phases.
        self._fine = min(2 * beams, 6 if beams == 4 else 4) if subband_amplitude else 2 * beams
        (o1, o2), places = ports.oversampling, ports.antennas // 2
        q1, q2 = np.divmod(np.arange(o1 * o2)[:, None], o2)
        n2, n1 = np.divmod(np.arange(places), ports.n1)  # unlike the ports, n₁ runs fastest
        self._bases = ports.beams(o1 * n1 + q1, o2 * n2 + q2) / np.sqrt(places)
        # Reversed, the subsets in their usual order have the standard's combinatorial numbers.
        self._subsets = np.array(list(itertools.combinations(range(places), beams)))[::-1]
        self._masks = (2**self._subsets).sum(axis=1)
        self._by_mask = np.argsort(self._masks)

    def pmi_bits(self, subbands: int = 1) -> int:
        """With no coefficient zero: TS 38.212 Table 6.3.2.1.2-1."""
        widths = self._widths()
        of_a_subband = self.rank * sum(widths[-2 * (2 * self._count - 1) :])
        return sum(widths) + (subbands - 1) * of_a_subband

    def matrices(self, report: Report) -> pb.ComplexArray:
        """W for each report, (blocks, ports, rank)."""
        weights = self._coefficients(*report[2:]).reshape(-1, self.rank, 2, self._count)
        beams = self._bases[report.rotation[:, None], self._subsets[report.beams]]
        layers = (weights @ beams[:, None]).reshape(-1, self.rank, self.ports.antennas).mT
        return layers / np.sqrt(self.rank * pb.linalg.column_energy(layers))[:, None]

    def search(self, heard: pb.ComplexArray) -> Report:
        """The beams that hold most of Y's strongest modes, and the nearest weights on them.

        Args:
            heard: Y, (blocks, ports, user_antennas).
        """
        blocks, places = np.arange(len(heard)), self.ports.antennas // 2
        modes = pb.linalg.strongest_modes(heard, self.rank).mT.reshape(-1, places)
        on_beams = modes @ self._bases.reshape(-1, places).conj().T
        on_beams = on_beams.reshape(len(heard), 2 * self.rank, -1, places)
        powers = (on_beams.real**2 + on_beams.imag**2).sum(axis=1)
        rotation = pb.linalg.argmax(np.sort(powers)[..., -self._count :].sum(axis=-1))
        powers = powers[blocks, rotation]
        powers *= powers > pb.linalg.TIE**2 * powers.max(axis=1, keepdims=True)
        chosen = np.sort(pb.linalg.argsort(-powers)[:, : self._count])
        beams = self._by_mask[
            self._masks.searchsorted((2**chosen).sum(axis=1), sorter=self._by_mask)
        ]
        wanted = np.take_along_axis(on_beams[blocks, :, rotation], chosen[:, None], axis=-1)
        return Report(rotation, beams, *self._quantize(wanted.reshape(len(heard), self.rank, -1)))

    def encode(self, heard: pb.ComplexArray) -> np.ndarray:
        """The fields of a zero coefficient keep their places, so all reports are the largest."""
        report = self.search(heard)
        order = self._by_strength(report.strongest, report.wideband)[..., 1:]
        by_layer = [
            report.strongest[..., None],
            np.take_along_axis(report.wideband, self._others(report.strongest), axis=-1),
            np.take_along_axis(report.phase, order, axis=-1),
            np.take_along_axis(report.subband, order, axis=-1),
        ]
        rest = np.concatenate(by_layer, axis=-1).reshape(len(heard), -1)
        fields = zip([report.rotation, report.beams, *rest.T], self._widths(), strict=True)
        return np.hstack([to_bits(values, width) for values, width in fields])

    def decode(self, bits: np.ndarray) -> pb.ComplexArray:
        fields = np.split(bits, np.cumsum(self._widths()[:-1]), axis=1)
        rotation, beams, *rest = map(from_bits, fields)
        by_layer = np.transpose(rest).reshape(len(bits), self.rank, -1)
        strongest, (amplitudes, phases, halves) = (
            by_layer[..., 0],
            np.split(by_layer[..., 1:], 3, -1),
        )
        wideband, subband, phase = (
            np.full((*strongest.shape, 2 * self._count), k) for k in (7, 1, 0)
        )
        np.put_along_axis(wideband, self._others(strongest), amplitudes, axis=-1)
        order = self._by_strength(strongest, wideband)
        np.put_along_axis(phase, order[..., 1:], phases, axis=-1)
        if self._has_subband:
            np.put_along_axis(
                subband, order[..., 1 : self._fine], halves[..., : self._fine - 1], -1
            )
        return self.matrices(Report(rotation, beams, strongest, wideband, subband, phase))

    def _widths(self) -> list[int]:
        """Of i₁₁ and i₁₂, then for each layer of i₁₃, the amplitudes, the phases and k⁽²⁾."""
        fine, coarse = self._fine - 1, 2 * self._count - self._fine
        layer = [bits_for(2 * self._count), *[3] * (fine + coarse)]
        layer += [bits_for(self._phases)] * fine + [2] * coarse
        layer += [int(self._has_subband)] * fine + [0] * coarse
        return [bits_for(len(self._bases)), bits_for(len(self._subsets)), *layer * self.rank]

    def _others(self, strongest: pb.IntArray) -> pb.IntArray:
        places = np.arange(2 * self._count - 1)
        return places + (places >= strongest[..., None])

    def _by_strength(self, strongest: pb.IntArray, wideband: pb.IntArray) -> pb.IntArray:
        """The strongest first, then by wideband amplitude, with ties to the lower index."""
        is_strongest = np.arange(2 * self._count) == strongest[..., None]
        return np.argsort(-wideband - is_strongest, axis=-1, kind="stable")

    def _alphabets(self, strongest: pb.IntArray, wideband: pb.IntArray) -> pb.IntArray:
        """How many phases each coefficient may have."""
        if self._fine == 2 * self._count:
            return np.array(self._phases)
        is_fine = self._by_strength(strongest, wideband).argsort() < self._fine
        return np.where(is_fine, self._phases, 4)

    def _coefficients(
        self,
        strongest: pb.IntArray,
        wideband: pb.IntArray,
        subband: pb.IntArray,
        phase: pb.IntArray,
    ) -> pb.ComplexArray:
        turns = phase / self._alphabets(strongest, wideband)
        return _WIDEBAND[wideband] * _SUBBAND[subband] * np.exp(2j * np.pi * turns)

    def _quantize(self, wanted: pb.ComplexArray) -> list[pb.IntArray]:
        """Round the ratios to the strongest, under a few common scales and turns. Keep the best."""
        strongest = pb.linalg.argmax(np.abs(wanted))
        is_strongest = np.arange(2 * self._count) == strongest[..., None]
        pivot = np.take_along_axis(wanted, strongest[..., None], axis=-1)
        ratios = wanted / np.where(pivot == 0, 1, pivot)
        scales, turns = np.reshape(np.meshgrid(_SCALES, _TURNS), (2, -1, 1, 1, 1))
        wideband = np.digitize(np.abs(ratios) * scales, (_WIDEBAND[1:] + _WIDEBAND[:-1]) / 2)
        wideband = np.where(is_strongest, 7, wideband)
        alphabets = self._alphabets(strongest, wideband)
        steps = (np.angle(ratios) / (2 * np.pi) + turns / self._phases) * alphabets
        steps = np.rint(pb.linalg.rounded(steps))  # a line of sight can lie midway between two
        phase = steps.astype(int) % alphabets * (~is_strongest & (wideband > 0))
        subband = np.ones_like(wideband)  # in one subband, p⁽¹⁾ already has its 3 dB steps
        tried = self._coefficients(strongest, wideband, subband, phase)
        fits = np.abs(np.vecdot(tried, ratios)) ** 2 / np.vecdot(tried, tried).real
        best = pb.linalg.argmax(fits, axis=0)[None, ..., None]
        return [strongest, *(np.take_along_axis(k, best, 0)[0] for k in (wideband, subband, phase))]
