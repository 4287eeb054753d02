"""Zero forcing on estimates from N pilots.

    W = Ĥ (ĤᴴĤ)⁻¹,   with unit columns

Ĥ and W are (blocks, antennas, users). Source: the BS-SBF paper (Liu, Yuan and Zhang, arXiv
2003.03041), equation (44).
"""

from typing import Literal

import precobench as pb
from precobench_plugins.precoders.textbook.zf import ZF


class ZFBF(ZF):
    """The BS-SBF paper's trained baseline: zero forcing on estimates from N pilots of power P/K."""

    name = "zfbf"
    multi_antenna = False  # type: ignore[assignment]  # the paper's users have one antenna
    csi: Literal["trained"] = pb.parameter("trained", "Always trained; `zf` has perfect CSI too.")
    pilot_power = "per-user"
