"""The constants of 3GPP TR 38.901 V19.2.0, Tables 7.5-2 to 7.5-9, for UMa, UMi and RMa.

The numbers are those that Sionna 2.2.0 (NVIDIA, Apache-2.0) lists for that version.
"""

from typing import NamedTuple


class Law(NamedTuple):
    """A normal law. Its mean and deviation grow by their slopes with each decade of the carrier."""

    mean: float
    deviation: float
    mean_slope: float = 0.0
    deviation_slope: float = 0.0


class Condition(NamedTuple):
    """One column of Table 7.5-6. Spreads are laws of log₁₀, of seconds or of degrees."""

    delay_spread: Law
    asd: Law
    asa: Law
    zsa: Law
    zsd_deviation: float  # the mean depends on the distance
    shadowing_db: float
    k_factor_db: Law
    xpr_db: Law
    correlations: dict[str, float]  # those that are not zero
    clusters: int
    delay_scaling: float  # r_τ
    cluster_shadowing_db: float  # ζ
    cluster_delay_ns: tuple[float, float, float]  # c_DS = max(a, b − c log₁₀ fc)
    cluster_angles_deg: tuple[float, float, float]  # c_ASD, c_ASA and c_ZSA
    angle_scaling: tuple[float, float]  # C_φ and C_θ in NLOS


NO_LINE_OF_SIGHT = Law(0, 0)
LARGE_SCALE = ("SF", "K", "DS", "ASD", "ASA", "ZSD", "ZSA")

RAY_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)
SUB_CLUSTERS = (0, 0, 0, 0, 1, 1, 2, 2, 1, 0)  # of each ± pair of those rays
SUB_CLUSTER_DELAYS = (0.0, 1.28, 2.56)  # in units of c_DS

# fmt: off
UMA = (
    Condition(  # LOS
        delay_spread=Law(-7.067, 0.57, -0.0794, 0.026), asd=Law(0.92, 0.31),
        asa=Law(1.76, 0.19), zsa=Law(0.96, 0.15), zsd_deviation=0.4,
        shadowing_db=4, k_factor_db=Law(9, 3.5), xpr_db=Law(8, 4),
        correlations={
            "ASD DS": 0.4, "ASA DS": 0.8, "ASA SF": -0.5, "ASD SF": -0.5, "DS SF": -0.4,
            "ASA K": -0.2, "DS K": -0.4, "ZSA SF": -0.8, "ZSD DS": -0.2, "ZSD ASD": 0.5,
            "ZSD ASA": -0.3, "ZSA ASA": 0.4,
        },
        clusters=12, delay_scaling=2.5, cluster_shadowing_db=3,
        cluster_delay_ns=(0.25, 6.5622, 3.4084), cluster_angles_deg=(3.58, 11, 7),
        angle_scaling=(1.146, 1.104),
    ),
    Condition(  # NLOS
        delay_spread=Law(-6.47, 0.39, -0.134), asd=Law(1.09, 0.44),
        asa=Law(2.04, 0.17, -0.25, -0.03), zsa=Law(1.445, 0.17, -0.2856), zsd_deviation=0.49,
        shadowing_db=6, k_factor_db=NO_LINE_OF_SIGHT, xpr_db=Law(7, 3),
        correlations={
            "ASD DS": 0.4, "ASA DS": 0.6, "ASD SF": -0.6, "DS SF": -0.4, "ASD ASA": 0.4,
            "ZSA SF": -0.4, "ZSD DS": -0.5, "ZSD ASD": 0.5, "ZSA ASD": -0.1,
        },
        clusters=20, delay_scaling=2.3, cluster_shadowing_db=3,
        cluster_delay_ns=(0.25, 6.5622, 3.4084), cluster_angles_deg=(1.8, 15, 7),
        angle_scaling=(1.289, 1.178),
    ),
    Condition(  # indoors
        delay_spread=Law(-6.62, 0.32), asd=Law(0.58, 0.7),
        asa=Law(1.76, 0.16), zsa=Law(1.01, 0.43), zsd_deviation=0.49,
        shadowing_db=7, k_factor_db=NO_LINE_OF_SIGHT, xpr_db=Law(9, 5),
        correlations={
            "ASD DS": 0.4, "ASA DS": 0.4, "ASD SF": 0.2, "DS SF": -0.5, "ZSD DS": -0.6,
            "ZSA DS": -0.2, "ZSD ASD": -0.2, "ZSA ASA": 0.5, "ZSD ZSA": 0.5,
        },
        clusters=12, delay_scaling=2.2, cluster_shadowing_db=4,
        cluster_delay_ns=(11, 0, 0), cluster_angles_deg=(1.8, 8, 3),
        angle_scaling=(1.146, 1.104),
    ),
)

UMI = (
    Condition(  # LOS
        delay_spread=Law(-7.28, 0.39, -0.18), asd=Law(1.21, 0.29, -0.05, 0.08),
        asa=Law(1.66, 0.26, -0.07, 0.021), zsa=Law(0.81, 0.29, -0.11, -0.03), zsd_deviation=0.35,
        shadowing_db=4, k_factor_db=Law(9, 5), xpr_db=Law(9, 3),
        correlations={
            "ASD DS": 0.5, "ASA DS": 0.8, "ASA SF": -0.4, "ASD SF": -0.5, "DS SF": -0.4,
            "ASD ASA": 0.4, "ASD K": -0.2, "ASA K": -0.3, "DS K": -0.7, "SF K": 0.5, "ZSA DS": 0.2,
            "ZSD ASD": 0.5, "ZSA ASD": 0.3,
        },
        clusters=12, delay_scaling=3, cluster_shadowing_db=3,
        cluster_delay_ns=(5, 0, 0), cluster_angles_deg=(3, 17, 7),
        angle_scaling=(1.146, 1.104),
    ),
    Condition(  # NLOS
        delay_spread=Law(-6.87, 0.22, -0.22, 0.19), asd=Law(1.54, 0.33, -0.24, 0.1),
        asa=Law(1.76, 0.27, -0.07, 0.05), zsa=Law(0.92, 0.35, -0.03, -0.05), zsd_deviation=0.35,
        shadowing_db=7.82, k_factor_db=NO_LINE_OF_SIGHT, xpr_db=Law(8, 3),
        correlations={
            "ASA DS": 0.4, "ASA SF": -0.4, "DS SF": -0.7, "ZSD DS": -0.5, "ZSD ASD": 0.5,
            "ZSA ASD": 0.5, "ZSA ASA": 0.2,
        },
        clusters=19, delay_scaling=2.1, cluster_shadowing_db=3,
        cluster_delay_ns=(11, 0, 0), cluster_angles_deg=(10, 22, 7),
        angle_scaling=(1.273, 1.184),
    ),
    Condition(  # indoors
        delay_spread=Law(-6.62, 0.32), asd=Law(1.25, 0.42),
        asa=Law(1.76, 0.16), zsa=Law(1.01, 0.43), zsd_deviation=0.35,
        shadowing_db=7, k_factor_db=NO_LINE_OF_SIGHT, xpr_db=Law(9, 5),
        correlations={
            "ASD DS": 0.4, "ASA DS": 0.4, "ASD SF": 0.2, "DS SF": -0.5, "ZSD DS": -0.6,
            "ZSA DS": -0.2, "ZSD ASD": -0.2, "ZSA ASA": 0.5, "ZSD ZSA": 0.5,
        },
        clusters=12, delay_scaling=2.2, cluster_shadowing_db=4,
        cluster_delay_ns=(11, 0, 0), cluster_angles_deg=(5, 8, 3),
        angle_scaling=(1.146, 1.104),
    ),
)

RMA = (
    Condition(  # LOS
        delay_spread=Law(-7.49, 0.55), asd=Law(0.9, 0.38),
        asa=Law(1.52, 0.24), zsa=Law(0.47, 0.4), zsd_deviation=0.34,
        shadowing_db=4, k_factor_db=Law(7, 4), xpr_db=Law(12, 4),
        correlations={
            "DS SF": -0.5, "ZSD SF": 0.01, "ZSA SF": -0.17, "ZSA K": -0.02, "ZSD DS": -0.05,
            "ZSA DS": 0.27, "ZSD ASD": 0.73, "ZSA ASD": -0.14, "ZSD ASA": -0.2, "ZSA ASA": 0.24,
            "ZSD ZSA": -0.07,
        },
        clusters=11, delay_scaling=3.8, cluster_shadowing_db=3,
        cluster_delay_ns=(3.91, 0, 0), cluster_angles_deg=(2, 3, 3),
        angle_scaling=(1.123, 1.031),
    ),
    Condition(  # NLOS
        delay_spread=Law(-7.43, 0.48), asd=Law(0.95, 0.45),
        asa=Law(1.52, 0.13), zsa=Law(0.58, 0.37), zsd_deviation=0.3,
        shadowing_db=8, k_factor_db=NO_LINE_OF_SIGHT, xpr_db=Law(7, 3),
        correlations={
            "ASD DS": -0.4, "ASD SF": 0.6, "DS SF": -0.5, "ZSD SF": -0.04, "ZSA SF": -0.25,
            "ZSD DS": -0.1, "ZSA DS": -0.4, "ZSD ASD": 0.42, "ZSA ASD": -0.27, "ZSD ASA": -0.18,
            "ZSA ASA": 0.26, "ZSD ZSA": -0.27,
        },
        clusters=10, delay_scaling=1.7, cluster_shadowing_db=3,
        cluster_delay_ns=(3.91, 0, 0), cluster_angles_deg=(2, 3, 3),
        angle_scaling=(1.09, 0.957),
    ),
    Condition(  # indoors
        delay_spread=Law(-7.47, 0.24), asd=Law(0.67, 0.18),
        asa=Law(1.66, 0.21), zsa=Law(0.93, 0.22), zsd_deviation=0.3,
        shadowing_db=8, k_factor_db=NO_LINE_OF_SIGHT, xpr_db=Law(7, 3),
        correlations={
            "ASD ASA": -0.7, "ZSD ASD": 0.66, "ZSA ASD": 0.47, "ZSD ASA": -0.55, "ZSA ASA": -0.22,
        },
        clusters=10, delay_scaling=1.7, cluster_shadowing_db=3,
        cluster_delay_ns=(3.91, 0, 0), cluster_angles_deg=(2, 3, 3),
        angle_scaling=(1.09, 0.957),
    ),
)
# fmt: on
