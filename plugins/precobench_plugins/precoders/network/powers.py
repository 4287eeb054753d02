"""Power for beams that span stations, each of which may radiate P/L.

Energies are (blocks, stations, users), and powers are (blocks, users).
"""

import numpy as np

import precobench as pb


def station_energies(beams: pb.ComplexArray) -> pb.RealArray:
    """‖wₖ‖² at each station."""
    return pb.linalg.column_energy(beams)


def over(top: pb.RealArray | float, bottom: pb.RealArray) -> pb.RealArray:
    """The ratio, or 0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)


def highest_of_own_stations(values: pb.RealArray, link: pb.Link) -> pb.RealArray:
    """(blocks, stations) to (blocks, users)."""
    return np.max(values[..., None] * link.serves, axis=-2)


def shares_by_gain(csi: pb.Statistics, link: pb.Link, exponent: float) -> pb.RealArray:
    """sₖ = βₖ^exponent, up to a scale, where βₖ is the gain from the antennas that serve k."""
    if exponent == 0:  # which needs no statistics
        return link.serves.any(axis=0).astype(float)
    gains = np.sum(pb.linalg.column_energy(csi.station_factors).sum(axis=-1) * link.serves.T, 1)
    relative = np.clip(over(gains, gains.max()), 1e-60, 1)
    return (gains > 0) * relative**exponent


def fractional_powers(
    energies: pb.RealArray, shares: pb.RealArray, kappa: float, link: pb.Link
) -> pb.RealArray:
    """ρₖ = (P/L) sₖ ωₖ^−κ / maxₗ Σᵢ sᵢ ωᵢ^(1−κ), over k's stations l and each one's users i.

    ωₖ is the largest share of beam k's energy at one station.
    """
    omega = over(energies.max(axis=1), energies.sum(axis=1))
    wanted = over(shares * (omega > 0), omega**kappa)
    claims = (wanted * omega) @ link.serves.T
    return over(link.station_power * wanted, highest_of_own_stations(claims, link))


def with_own_powers(beams: pb.ComplexArray, link: pb.Link) -> pb.Beams:
    """Beams (blocks, antennas, users) that keep the stations' limits, held to the antennas'."""
    if link.stations == 1 and link.power_limit == "block":  # they spend P, so shares say it all
        return pb.Beams(beams, shares=pb.linalg.column_energy(beams))
    if link.antenna_limit is None or link.power_limit == "average":  # which the harness sees to
        return pb.Beams(beams, as_sent=True)
    hottest = pb.linalg.column_energy(beams.mT).max(axis=1, initial=link.antenna_power)
    return pb.Beams(beams * np.sqrt(link.antenna_power / hottest)[:, None, None], as_sent=True)
