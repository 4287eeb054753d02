"""The receiver of a user with one antenna.

Each symbol has the rate of its SINR behind the code's matched filter. Under a code of rate 1 that
is the log det. Under a rate-3/4 code it is less, as the filter does not whiten the interference.
"""

import numpy as np

from precobench.physics.shapes import ComplexArray, RealArray
from precobench.referee.stages.receive.receiver import Receiver


class MatchedFilter(Receiver):
    def rates(self) -> RealArray:
        sinr = self.code.sinr(self.gains[:, :, 0])
        return np.log1p(sinr).mean(axis=-1) * (self.code.rate / np.log(2))

    def estimates(self, symbols: ComplexArray, noise: ComplexArray) -> ComplexArray:
        code, (blocks, users, *_, beams) = self.code, self.gains.shape
        words = code.encode(symbols.reshape(blocks, users, -1, code.symbols))
        on_beams = words.reshape(blocks, users, -1, beams).mT.reshape(blocks, users * beams, -1)
        received = self.gains.reshape(blocks, users, -1) @ on_beams + noise[:, :, 0]
        own = self.gains[:, np.arange(users), 0, np.arange(users)]
        found = code.decode(received.reshape(blocks, users, -1, code.slots), own)
        return found.reshape(symbols.shape)
