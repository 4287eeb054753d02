"""Numbers, parameters and metrics as people read them."""

import math

from precobench.reports.statistics.intervals import Estimate

_AXIS_TITLES = {
    "power_db": "Transmit power P (dB)",
    "users": "Users K",
    "antennas": "Antennas N",
    "coherence": "Block length T (symbols)",
    "angle_mismatch": "Angle mismatch δ₀ (degrees²)",
    "pas_mismatch": "PAS mismatch τ₀",
    "snr_db": "Uplink SNR (dB)",
    "blocks": "Uplink blocks",
    "antenna_limit": "Limit on each antenna (P/N)",
    "csi.bits": "Feedback (bits a user)",
    "link.feedback_bits": "Cap on feedback (bits a user)",
}
_UNITS = {"db": "dB", "deg": "degrees", "rad": "rad", "hz": "Hz", "s": "s", "m": "m"}


def axis_title(parameter: str) -> str:
    """With its unit, where the parameter is known or its name ends in one."""
    bare = parameter.rpartition(".")[2]
    stem, _, suffix = bare.rpartition("_")
    with_unit = f"{stem} ({_UNITS[suffix]})" if stem and suffix in _UNITS else bare
    return _AXIS_TITLES.get(parameter, with_unit)


def number(value: float) -> str:
    """Two decimals, or three figures for what is small."""
    if math.isnan(value):
        return "–"
    text = f"{value:.2f}" if 1 <= abs(value) < 1e6 or value == 0 else f"{value:#.3g}"
    return text.replace("-", "−")


def half_width(found: Estimate) -> str:
    if math.isnan(found.ci_high):
        return ""
    width = found.ci_high - found.mean
    return f"{width:.2f}" if width >= 0.095 or width == 0 else f"{width:#.2g}".replace("-", "−")


def interval(found: Estimate) -> str:
    """The mean ± the half-width of its 95 % interval."""
    return " ± ".join(filter(None, [number(found.mean), half_width(found)]))


def feedback(bits: float) -> str:
    if math.isinf(bits):
        return "unlimited feedback"
    return f"{bits:g} bit{'s' * (bits != 1)} a user" if bits else "no feedback"


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{100 * share:.1f} %"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "–"
    unit, scale = (
        ("s", 1) if seconds >= 0.9995 else ("ms", 1e3) if seconds >= 9.995e-4 else ("µs", 1e6)
    )
    return f"{seconds * scale:.3g} {unit}"
