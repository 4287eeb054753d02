"""Steps 4 to 9 of clause 7.5: from the users' places to their rays.

All users are drawn at once. Arrays have an axis of users first, and then one of clusters, which
is as long as the longest list. A cluster that a user lacks has no power.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

import precobench as pb
from precobench_plugins.scenarios.panels.antennas import Direction
from precobench_plugins.scenarios.panels.rays import RaySet
from precobench_plugins.scenarios.tr38901 import tables
from precobench_plugins.scenarios.tr38901.models import Model, Places

OFFSETS = np.outer(tables.RAY_OFFSETS, [1, -1]).ravel()
SUB_CLUSTER = np.repeat(tables.SUB_CLUSTERS, 2)
_BY_SUB_CLUSTER = np.argsort(SUB_CLUSTER, kind="stable")
_WEAKEST = 10**-2.5  # of the strongest cluster's power
_WIDEST_DEG = (104, 104, 52, 52)  # angles come in the order AOD, AOA, ZOD, ZOA


class LargeScale(NamedTuple):
    """Step 4. Each is (users, 1), but `spreads_deg` has the four angles on an axis before that."""

    shadowing_db: pb.RealArray
    k_factor_db: pb.RealArray
    delay_spread: pb.RealArray
    spreads_deg: pb.RealArray


class Links(NamedTuple):
    """The rays, whose powers add up to 1 or a little less, and each user's shadowing gain."""

    scattered: RaySet
    direct: RaySet
    shadowing_db: pb.RealArray


class ClusterDraw:
    """The standard's steps, for these users."""

    def __init__(self, model: Model, at: Places, rng: np.random.Generator) -> None:
        self._model, self._at, self._rng = model, at, rng
        self._conditions = [model.conditions[each] for each in at.condition]
        self._is_direct = (at.condition == 0)[:, None]
        self._zsd_mean, self._zod_offset = model.zenith_law(at)
        zenith = 90 + np.degrees(np.arctan2(at.station_height - at.height, at.distance))
        azimuth = np.degrees(at.azimuth)
        self._sight_deg = np.array([azimuth, azimuth + 180, zenith, 180 - zenith])[..., None]

    def links(self) -> Links:
        large = self._large_scale()
        delays, powers = self._delays_and_powers(large)
        k_factor = self._is_direct * 10 ** (large.k_factor_db / 10)
        centres = self._cluster_angles(large, powers, k_factor)
        is_split = powers >= np.sort(powers)[:, -2:-1]  # the two strongest
        angles = centres[..., None] + self._ray_spreads() * coupled_offsets(is_split, self._rng)
        xpr_mean, xpr_deviation = self._table("xpr_db")[:2, ..., None]
        xpr_db = xpr_mean + xpr_deviation * self._rng.standard_normal(angles.shape[1:])
        scattered = rays_of(
            powers / (k_factor + 1), angles, xpr_db, self._ray_delays(delays, is_split)
        )
        direct = RaySet(k_factor / (k_factor + 1), *directions(self._sight_deg))
        return Links(scattered, direct, large.shadowing_db[:, 0])

    def _table(self, name: str) -> Any:
        """A field of each user's condition, (users, 1), after an axis for its parts if any."""
        return np.array([getattr(each, name) for each in self._conditions], float).T[..., None]

    def _large_scale(self) -> LargeScale:
        model, at = self._model, self._at
        roots = _correlation_roots(type(model))[at.condition]
        normal = roots @ self._rng.standard_normal((len(roots), len(tables.LARGE_SCALE), 1))
        sf, k, ds, asd, asa, zsd, zsa = normal.swapaxes(0, 1)

        def drawn(name: str, standard: pb.RealArray) -> pb.RealArray:
            mean, deviation, mean_slope, deviation_slope = self._table(name)
            deviation = deviation + deviation_slope * model.decades
            return mean + mean_slope * model.decades + deviation * standard

        # In town, an indoor user's ZSD is that of the link's part outdoors.
        of_zsd = np.where(model.has_floors, ~at.sees, at.condition)
        zsd_deviation = np.array([each.zsd_deviation for each in model.conditions])[of_zsd]
        lg_zsd = self._zsd_mean[:, None] + zsd_deviation[:, None] * zsd
        spreads = 10 ** np.array([drawn("asd", asd), drawn("asa", asa), lg_zsd, drawn("zsa", zsa)])
        return LargeScale(
            shadowing_db=model.shadowing_db(at)[:, None] * sf,
            k_factor_db=drawn("k_factor_db", k),
            delay_spread=10 ** drawn("delay_spread", ds),
            spreads_deg=np.minimum(spreads, np.reshape(_WIDEST_DEG, (4, 1, 1))),
        )

    def _delays_and_powers(self, large: LargeScale) -> tuple[pb.RealArray, pb.RealArray]:
        """Steps 5 and 6. The powers are those of (7.5-6), without the K-factor."""
        counts, scaling = self._table("clusters"), self._table("delay_scaling")
        exists = np.arange(counts.max()) < counts
        drawn = np.sort(np.where(exists, self._rng.standard_exponential(exists.shape), np.inf))
        delays = np.where(exists, drawn - drawn[:, :1], 0.0) * scaling  # in delay spreads
        shadowing = self._table("cluster_shadowing_db") * self._rng.standard_normal(exists.shape)
        powers = exists * np.exp(-delays * (scaling - 1) / scaling) * 10 ** (-shadowing / 10)
        powers /= powers.sum(axis=1, keepdims=True)
        powers *= powers >= _WEAKEST * powers.max(axis=1, keepdims=True)
        c_tau = self._in_sight(large, 0.7705, -0.0433, 0.0002, 0.000017)
        return delays * large.delay_spread / c_tau, powers

    def _cluster_angles(
        self, large: LargeScale, powers: pb.RealArray, k_factor: pb.RealArray
    ) -> pb.RealArray:
        """Step 7, up to the rays' offsets: (4, users, clusters), in degrees."""
        weights = np.where(powers > 0, powers, _WEAKEST * powers.max(axis=1, keepdims=True))
        weights[:, :1] += k_factor  # (7.5-8), but for a common factor
        weakness = -np.log(weights / weights.max(axis=1, keepdims=True))
        c_phi, c_theta = self._table("angle_scaling")
        c_phi = c_phi * self._in_sight(large, 1.1035, -0.028, -0.002, 0.0001)
        c_theta = c_theta * self._in_sight(large, 1.3086, 0.0339, -0.0077, 0.0002)
        gaussian, laplacian = 2 / 1.4 * np.sqrt(weakness) / c_phi, weakness / c_theta
        reach = np.array([gaussian, gaussian, laplacian, laplacian])
        signs = 2 * self._rng.integers(2, size=reach.shape) - 1
        angles = large.spreads_deg * (signs * reach + self._rng.standard_normal(reach.shape) / 7)
        angles -= self._is_direct * angles[..., :1]  # the first cluster lies on the line of sight
        means = self._sight_deg.copy()
        means[2, :, 0] += self._zod_offset
        means[3, self._at.is_indoors] = 90
        return angles + means

    def _ray_spreads(self) -> pb.RealArray:
        c_asd, c_asa, c_zsa = self._table("cluster_angles_deg")
        return np.array([c_asd, c_asa, 3 / 8 * 10 ** self._zsd_mean[:, None], c_zsa])[..., None]

    def _ray_delays(self, delays: pb.RealArray, is_split: np.ndarray) -> pb.RealArray:
        least, constant, slope = self._table("cluster_delay_ns")
        c_ds = 1e-9 * np.maximum(least, constant - slope * self._model.decades)
        return ray_delays(delays, is_split * c_ds)

    def _in_sight(self, large: LargeScale, *coefficients: float) -> pb.RealArray:
        """A polynomial in K, in dB, that corrects for the line of sight where there is one."""
        return np.where(self._is_direct, polyval(large.k_factor_db, coefficients), 1.0)


def coupled_offsets(is_split: np.ndarray, rng: np.random.Generator) -> pb.RealArray:
    """Step 8: the rays' offsets in each of the four angles, (4, users, clusters, 20).

    They are shuffled within each cluster or, if it is split, within each sub-cluster.
    """
    keys = rng.random((4, *is_split.shape, len(OFFSETS))) + is_split[..., None] * SUB_CLUSTER
    return OFFSETS[keys.argsort()[..., np.argsort(_BY_SUB_CLUSTER)]]


def ray_delays(delays: pb.RealArray, c_ds: pb.RealArray) -> pb.RealArray:
    """(7.5-26), from (users, clusters) to each ray. c_DS is zero for a cluster that is whole."""
    return delays[..., None] + c_ds[..., None] * np.take(tables.SUB_CLUSTER_DELAYS, SUB_CLUSTER)


def rays_of(
    powers: pb.RealArray, angles_deg: pb.RealArray, xpr_db: pb.RealArray, delays: pb.RealArray
) -> RaySet:
    """From the clusters' powers, and what each ray has, (users, clusters, 20)."""
    users = len(powers)
    return RaySet(
        np.repeat(powers / len(OFFSETS), len(OFFSETS), axis=1),
        *directions(angles_deg.reshape(4, users, -1)),
        leaks=np.exp(xpr_db * (-np.log(10) / 10)).reshape(users, -1),
        delays=delays.reshape(users, -1),
    )


def directions(angles_deg: pb.RealArray) -> tuple[Direction, Direction]:
    """Of departure and of arrival. A zenith angle past a pole is folded back, as in step 7."""
    angles = np.radians(angles_deg)
    zeniths = np.abs(angles[2:] - 2 * np.pi * np.rint(angles[2:] / (2 * np.pi)))
    return Direction(zeniths[0], angles[0]), Direction(zeniths[1], angles[1])


def _correlation_roots(model: type[Model]) -> pb.RealArray:
    matrices = np.tile(np.eye(len(tables.LARGE_SCALE)), (len(model.conditions), 1, 1))
    for matrix, condition in zip(matrices, model.conditions, strict=True):
        for pair, value in condition.correlations.items():
            first, second = map(tables.LARGE_SCALE.index, pair.split())
            matrix[first, second] = matrix[second, first] = value
    return np.linalg.cholesky(matrices)
