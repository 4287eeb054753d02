"""The numerical statements of Liu, Yuan and Zhang (arXiv 2003.03041), in our words.

BS-SBF is judged in the paper's own form, `normalize = false`, and by Gibbs with Γ = 1 unless the
claim is about another variant. Where the paper gives no number for "matches", "alike" or "robust",
the statement here says what we required.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

import precobench as pb
from precobench_plugins.suites.claims.evidence import (
    Interval,
    Judged,
    MissingData,
    Trials,
    ratio,
    within,
)

_POWERS, _USERS = (0, 10, 20, 30, 40), (2, 4, 8, 12, 16, 20)
_BASELINES = ("SLNR", "DFT-SLNR", "ZFBF", "TSBF")
_BITS = " bit/s/Hz"


def _label(search: str, beams: int = 1, *, normalized: bool = False) -> str:
    return f"{search}, Γ={beams} (normalize={str(normalized).lower()})"


_GIBBS, _FS = _label("Gibbs"), _label("FS")


def judge_paper(frame: pd.DataFrame) -> list[pb.Claim]:
    trials, claims = Trials(frame), []
    for section in (_expressions, _optimality, _power, _users, _mismatch, _clusters):
        for statement, judge in section(trials):
            try:
                finding, verdict = judge()
            except MissingData:
                finding, verdict = "This run has too few results to say.", "undecided"
            claims.append(pb.Claim(statement=statement, finding=finding, verdict=verdict))
    return claims


_Section = Iterator[tuple[str, Callable[[], Judged]]]


def _expressions(t: Trials) -> _Section:
    def match(name: str, truth: str, powers: range, slack: float) -> Judged:
        def at(metric: str, power: int) -> pb.RealArray:
            return t.get("1-expressions", "Simulation", metric, power_db=power)

        shares = {
            f"γ = {p - 10} dB".replace("-", "−"): ratio(at(f"diagnostics.{name}", p), at(truth, p))
            for p in powers
        }
        return within(shares, " %", 100 - slack, 100 + slack)

    exact, high = "diagnostics.proposition_1", range(30, 61, 10)
    yield (
        "Proposition 1 matches simulation at every SNR (within 2 %).",
        partial(match, "proposition_1", "sum_rate", range(-10, 61, 10), 2),
    )
    yield (
        "The low-SNR limit matches the rate at low SNR (within 2 %).",
        partial(match, "low_snr_limit", exact, range(-10, -9), 2),
    )
    yield (
        "The high-SNR limit matches the rate at high SNR (within 2 %).",
        partial(match, "high_snr_limit", exact, range(50, 61, 10), 2),
    )
    yield (
        "FS's objective, step (c) as printed, fits the rate above γ = 10 dB (within 15 %).",
        partial(match, "approximation_c", exact, high, 15),
    )
    yield (
        "The same, read as step (b), before the interference is pooled.",
        partial(match, "approximation_b", exact, high, 15),
    )


def _optimality(t: Trials) -> _Section:
    def get(search: str, beams: int, metric: str = "sum_rate") -> pb.RealArray:
        return t.get("2-optimality", f"{search}, Γ={beams}", metric)

    def always_optimal(search: str) -> Judged:
        gaps = {
            beams: (get("Exhaustive", beams) - get(search, beams)).round(9) + 0 for beams in (1, 2)
        }
        finding = "; ".join(
            f"Γ = {beams}: {np.sum(gap < 1e-6)} of {np.isfinite(gap).sum()} trials, "
            f"mean gap {Interval.of(gap)}{_BITS}"
            for beams, gap in gaps.items()
        )
        return finding, "does not hold" if any(
            (g >= 1e-6).any() for g in gaps.values()
        ) else "holds"

    def faster() -> Judged:
        speedups = {
            f"{search}, Γ = {beams}": ratio(
                get("Exhaustive", beams, "design_time"), get(search, beams, "design_time")
            )
            / 100
            for search in ("FS", "Gibbs")
            for beams in (1, 2)
        }
        finding, verdict = within(speedups, " times", low=10)
        if verdict == "holds":
            return finding, verdict
        return f"{finding}. Our search merges silent beams, so it is not the one timed", "undecided"

    for search in ("FS", "Gibbs"):
        yield (
            f"At K = 3, {search} finds the optimum in every trial.",
            partial(always_optimal, search),
        )
    yield "Both run at least ten times faster than exhaustive search.", faster


def _alike(get: Callable[[str, int], pb.RealArray], search: str) -> Judged:
    shares = {f"{p} dB": ratio(get(_label(search, 2), p), get(_label(search), p)) for p in _POWERS}
    return within(shares, " % of Γ = 1", 85, 115)


def _power(t: Trials) -> _Section:
    def get(label: str, power: int) -> pb.RealArray:
        return t.get("3-power", label, power_db=power)

    def lead(label: str, rival: str) -> Judged:
        return within({f"{p} dB": get(label, p) - get(rival, p) for p in _POWERS}, _BITS)

    def beats(rival: str) -> Judged:
        finding, verdict = lead(_GIBBS, rival)
        fair, _ = lead(_label("Gibbs", normalized=True), rival)
        return f"Lead {finding}. At equal radiated power, {fair}", verdict

    def rising() -> Judged:
        labels = [*_BASELINES, *(_label(s, g) for s in ("FS", "Gibbs") for g in (1, 2))]
        steps = {
            f"{label}, {a} to {b} dB": get(label, b) - get(label, a)
            for label in labels
            for a, b in pairwise(_POWERS)
        }
        return within(steps, _BITS)

    def fs_leads() -> Judged:
        leads = {f"{r}, {p} dB": get(_FS, p) - get(r, p) for r in _BASELINES for p in _POWERS}
        return within(leads, _BITS)

    yield "Every scheme's sum rate rises with power.", rising
    for rival in _BASELINES:
        yield f"At K = 8, BS-SBF beats {rival} at every power.", partial(beats, rival)
    yield "With FS too, it beats all four at every power.", fs_leads
    for search in ("Gibbs", "FS"):
        yield (
            f"At K = 8, Γ = 1 and 2 give like sum rates with {search} (within 15 %).",
            partial(_alike, get, search),
        )


def _users(t: Trials) -> _Section:
    def get(label: str, users: int, power: int = 40, metric: str = "sum_rate") -> pb.RealArray:
        return t.get("4-users", label, metric, users=users, power_db=power)

    def lead(label: str, rival: str, users: tuple[int, ...], metric: str = "sum_rate") -> Judged:
        leads = {f"K = {k}": get(label, k, 40, metric) - get(rival, k, 40, metric) for k in users}
        return within(leads, _BITS if metric == "sum_rate" else " less in BER")

    def peaks() -> Judged:
        top = max(_USERS[1:-1], key=lambda k: np.nanmean(get(_GIBBS, k)))
        steps = {f"K = {top} over K = {k}": get(_GIBBS, top) - get(_GIBBS, k) for k in (2, 20)}
        return within(steps, _BITS)

    def keeps_rising() -> Judged:
        steps = {
            f"K = {a} to {b}": get(_GIBBS, b, 20) - get(_GIBBS, a, 20) for a, b in pairwise(_USERS)
        }
        return within(steps, _BITS)

    def leads_at_20(metric: str, sign: int, unit: str) -> Judged:
        def merit(label: str, users: int) -> pb.RealArray:
            return sign * get(label, users, 20, metric)

        leads = {
            f"{rival}, K = {k}": max(merit(_GIBBS, k), merit(two, k), key=np.nanmean)
            - merit(rival, k)
            for rival in _BASELINES
            for k in _USERS
        }
        finding, verdict = within(leads, unit)
        caveat = ". TSBF's BER leaves out the users that it does not serve" * (metric == "ber")
        return f"With the better Γ at each K, {finding}{caveat}", verdict

    two = _label("Gibbs", 2)
    yield "At 40 dB the sum rate peaks in K.", peaks
    yield "At 20 dB it does not fall as K grows.", keeps_rising
    yield (
        "At 20 dB, BS-SBF beats all four at every K in sum rate.",
        partial(leads_at_20, "sum_rate", 1, _BITS),
    )
    yield (
        "At 20 dB, it beats all four at every K in BER.",
        partial(leads_at_20, "ber", -1, " less in BER"),
    )
    yield "At 40 dB, BS-SBF beats TSBF below K = 14.", partial(lead, _GIBBS, "TSBF", (2, 4, 8, 12))
    yield "At 40 dB, TSBF beats BS-SBF above K = 14.", partial(lead, "TSBF", _GIBBS, (16, 20))
    yield (
        "Above K = 8, Γ = 1 has the higher sum rate (40 dB).",
        partial(lead, _GIBBS, two, (12, 16, 20)),
    )
    yield "Below K = 8, Γ = 2 has the lower BER (40 dB).", partial(lead, _GIBBS, two, (2, 4), "ber")
    yield "At K = 8, Γ = 2 has the lower BER (40 dB).", partial(lead, _GIBBS, two, (8,), "ber")
    yield "Gibbs beats FS (40 dB).", partial(lead, _GIBBS, _FS, _USERS[1:])


def _mismatch(t: Trials) -> _Section:
    def kept(label: str, power: int) -> pb.RealArray:
        worst, best = (
            t.get("5-angle-mismatch", label, power_db=power, angle_mismatch=d) for d in (1, 0)
        )
        return ratio(worst, best)

    def varpi(users: int, label: str = _FS) -> pb.RealArray:
        worst, best = (t.get("6-angle-ratio", label, users=users, angle_mismatch=d) for d in (1, 0))
        return ratio(worst, best)

    def published(users: int, percent: float) -> Judged:
        finding, verdict = within(
            {"the paper's form": varpi(users)}, " %", percent - 6, percent + 6
        )
        power = t.get("6-angle-ratio", _FS, "radiated_power", users=users, angle_mismatch=1)
        fair = Interval.of(varpi(users, _label("FS", normalized=True)))
        finding += f", radiating a median {np.nanmedian(power):.3g} times the budget"
        return f"{finding}; {fair} % at equal radiated power", verdict

    def all_keep(labels: tuple[str, ...], low: float, high: float) -> Judged:
        shares = {f"{label}, {p} dB": kept(label, p) for label in labels for p in (20, 40)}
        return within(shares, " % kept at δ₀ = 1", low, high)

    def pas_kept(level: float) -> Judged:
        def get(power: int, mismatch: float) -> pb.RealArray:
            return t.get("7-pas-mismatch", _GIBBS, power_db=power, pas_mismatch=mismatch)

        return within({f"{p} dB": ratio(get(p, level), get(p, 0)) for p in (20, 40)}, " %", low=90)

    def robust() -> Judged:
        finding, verdict = pas_kept(0.5)
        return f"{finding}. At τ₀ = 1, with only the support right: {pas_kept(1)[0]}", verdict

    yield (
        "Angle mismatch does not touch ZFBF or TSBF.",
        partial(all_keep, ("ZFBF", "TSBF"), 99.9, 100.1),
    )
    yield (
        "It lowers the rate of every scheme that uses the angles.",
        partial(all_keep, (_GIBBS, _FS, "SLNR", "DFT-SLNR"), -np.inf, 100),
    )
    yield (
        "It hurts more at 40 dB than at 20 dB.",
        lambda: within({"δ₀ = 1": kept(_GIBBS, 20) - kept(_GIBBS, 40)}, " points more"),
    )
    yield (
        "It hurts less with fewer users.",
        lambda: within(
            {f"K = {a} over {b}": varpi(a) - varpi(b) for a, b in ((2, 4), (4, 8))}, " points"
        ),
    )
    for users, percent in ((2, 62), (8, 23)):
        yield (
            f"At δ₀ = 1 and K = {users}, FS keeps about {percent} % (within 6 points).",
            partial(published, users, percent),
        )
    yield "BS-SBF is robust to PAS mismatch (keeps 90 % at τ₀ = 0.5).", robust


def _clusters(t: Trials) -> _Section:
    def smaller_leads() -> Judged:
        def lead(suite: str, rival: str) -> pb.RealArray:
            return t.get(suite, _GIBBS, power_db=40) - t.get(suite, rival, power_db=40)

        losses = {rival: lead("3-power", rival) - lead("8-clusters", rival) for rival in _BASELINES}
        return within(losses, f"{_BITS} less")

    yield "With clusters, its lead over each baseline is smaller (40 dB).", smaller_leads
