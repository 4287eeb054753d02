"""An eigenvector has any phase. That matters where gains add up, over blocks or over stations."""

import numpy as np

import precobench as pb


def in_phase(beams: pb.ComplexArray, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
    """With ĥₖᴴwₖ real and positive, for users with one antenna.

    For one station and coherent users no rate depends on it. Their beams are left as they are,
    since turning them would change which bits are in error.
    """
    if link.receiver == "coherent" and link.stations + link.other_stations == 1:
        return beams
    gains = np.sum(channels.conj() * beams, axis=1, keepdims=True)
    return beams * np.exp(-1j * np.angle(gains))
