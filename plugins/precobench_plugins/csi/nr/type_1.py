"""The Type I single-panel codebook: clause 5.2.2.2.1, and mode A of 5.2.2.2.1a past 32 ports.

    rank 1:  W = [v; φ v] / √P            rank 2:  W = [v, v′; φ v, −φ v′] / √(2P)

v is a DFT beam, v′ is that or a neighbour chosen by i₁₃, and φ = jⁿ. In mode 2, i₁₁ and i₁₂ choose
a group of four beams, and i₂ one of them.
"""

import numpy as np

import precobench as pb
from precobench_plugins.csi.bits import from_bits, to_bits
from precobench_plugins.csi.nr.ports import RELEASE_19, Ports, bits_for

_VALUES_AT_ONCE = 1 << 17  # so that they stay in cache


class TypeI:
    """`sizes` says how many values i₁₁, i₁₂, i₁₃ and i₂ each take."""

    def __init__(self, ports: Ports, rank: int, mode: int) -> None:
        self.ports, self.rank, self._mode = ports, rank, mode
        (n1, n2), (o1, o2) = ports, ports.oversampling
        if n2 == 1:
            neighbours = [(k * o1, 0) for k in range(min(n1, 4))]
        else:
            is_square = n1 == n2 and ports not in RELEASE_19
            neighbours = [(0, 0), (o1, 0), (0, o2), (o1, o2) if is_square else (2 * o1, 0)]
        self._neighbours = np.array(neighbours if rank == 2 else [(0, 0)])
        group = [(0, 0), (1, 0), (2, 0), (3, 0)] if n2 == 1 else [(0, 0), (1, 0), (0, 1), (1, 1)]
        self._group = np.array(group if mode == 2 else [(0, 0)])
        self._phases = 4 // rank
        groups = (n1 * o1 // mode, max(1, n2 * o2 // mode))
        self.sizes = (*groups, len(self._neighbours), len(self._group) * self._phases)
        self._indices = np.indices(self.sizes).reshape(4, -1)
        self._words = self.matrices(*self._indices)

    def matrices(
        self, i11: pb.IntArray, i12: pb.IntArray, i13: pb.IntArray, i2: pb.IntArray
    ) -> pb.ComplexArray:
        """W for each set of indices, (..., ports, rank)."""
        member, n = np.divmod(i2, self._phases)
        beam = self._mode * np.stack([i11, i12], axis=-1) + self._group[member]
        both = np.stack([beam, beam + self._neighbours[i13]], axis=-2)[..., : self.rank, :]
        upper = self.ports.beams(both[..., 0], both[..., 1]).mT
        lower = upper * (1j**n)[..., None, None] * [1, -1][: self.rank]
        return np.concatenate([upper, lower], axis=-2) / np.sqrt(self.ports.antennas * self.rank)

    def encode(self, heard: pb.ComplexArray) -> np.ndarray:
        """The word with the highest log det(I + WᴴYYᴴW), for Y (blocks, ports, user_antennas)."""
        pieces = -(-heard[:, 0].size * self._words[:, 0].size // _VALUES_AT_ONCE)
        parts = np.array_split(heard, min(pieces, len(heard)))
        search = self._best_beam_then_phase if self.rank == 1 else self._best
        best = np.concatenate([search(part) for part in parts])
        fields = zip(self._indices[:, best], self.sizes, strict=True)
        return np.hstack([to_bits(index, bits_for(size)) for index, size in fields])

    def decode(self, bits: np.ndarray) -> pb.ComplexArray:
        ends = np.cumsum([bits_for(size) for size in self.sizes[:-1]])
        return self.matrices(*map(from_bits, np.split(bits, ends, axis=1)))

    def _best_beam_then_phase(self, heard: pb.ComplexArray) -> pb.IntArray:
        """As `_best` for rank 1, from |a + φ b|² = |a|² + |b|² + 2 Re(φ ā b) on each beam."""
        places = self.ports.antennas // 2
        halves = heard.conj().mT.reshape(-1, 2, places).swapaxes(0, 1)
        beams = np.ascontiguousarray(self._words[::4, :places, 0].T)
        a, b = (halves @ beams).reshape(2, *heard.shape[::2], -1)
        powers, crossed = (abs(a) ** 2 + abs(b) ** 2).sum(axis=1), 2 * (a.conj() * b).sum(axis=1)
        beam = pb.linalg.argmax(powers + np.maximum(abs(crossed.real), abs(crossed.imag)))
        chosen = np.arange(len(heard))[:, None], beam[:, None]
        by_phase = powers[chosen] + (crossed[chosen] * [1, 1j, -1, -1j]).real
        return 4 * beam + pb.linalg.argmax(by_phase)

    def _best(self, heard: pb.ComplexArray) -> pb.IntArray:
        rows = heard.conj().mT.reshape(-1, self.ports.antennas)
        layers = (rows @ self._words.T).reshape(self.rank, *heard.shape[::2], len(self._words))
        powers = pb.linalg.column_energy(layers)
        if self.rank == 1:
            return pb.linalg.argmax(powers[0])
        crossed = np.abs(np.vecdot(layers[0].mT, layers[1].mT)) ** 2
        return pb.linalg.argmax(powers[0] + powers[1] + powers[0] * powers[1] - crossed)
