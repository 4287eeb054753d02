"""How each claim in paper.py is worked out from the trials of the `paper` suite."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

import precobench as pb
from precobench_plugins.suites.claims.evidence import BITS, Interval, Judged, Trials, ratio, within

_POWERS, _USERS = (0, 10, 20, 30, 40), (2, 4, 8, 12, 16, 20)


def _label(search: str, beams: int = 1, *, normalized: bool = False) -> str:
    return f"{search}, Γ={beams} (normalize={str(normalized).lower()})"


BASELINES = ("SLNR", "DFT-SLNR", "ZFBF", "TSBF")
GIBBS, GIBBS_2, FS = _label("Gibbs"), _label("Gibbs", 2), _label("FS")
EXACT = "diagnostics.proposition_1"


def matches(expression: str, truth: str, powers: Iterable[int], slack: float, t: Trials) -> Judged:
    def at(metric: str, power: int) -> pb.RealArray:
        return t.get("1-expressions", "Simulation", metric, power_db=power)

    shares = {
        f"γ = {p - 10} dB".replace("-", "−"): ratio(
            at(f"diagnostics.{expression}", p), at(truth, p)
        )
        for p in powers
    }
    return within(shares, " %", 100 - slack, 100 + slack)


def _searched(t: Trials, search: str, beams: int, metric: str = "sum_rate") -> pb.RealArray:
    return t.get("2-optimality", f"{search}, Γ={beams}", metric)


def always_optimal(search: str, t: Trials) -> Judged:
    gaps = {
        beams: (_searched(t, "Exhaustive", beams) - _searched(t, search, beams)).round(9) + 0
        for beams in (1, 2)
    }
    finding = "; ".join(
        f"Γ = {beams}: {np.sum(gap < 1e-6)} of {np.isfinite(gap).sum()} trials, "
        f"mean gap {Interval.of(gap)}{BITS}"
        for beams, gap in gaps.items()
    )
    missed = any((gap >= 1e-6).any() for gap in gaps.values())
    return finding, "does not hold" if missed else "holds"


def faster_by(factor: float, t: Trials) -> Judged:
    def speedup(search: str, beams: int) -> pb.RealArray:
        slow, fast = (_searched(t, each, beams, "design_time") for each in ("Exhaustive", search))
        return ratio(slow, fast) / 100

    speedups = {f"{s}, Γ = {beams}": speedup(s, beams) for s in ("FS", "Gibbs") for beams in (1, 2)}
    finding, verdict = within(speedups, " times", low=factor)
    if verdict == "holds":
        return finding, verdict
    return f"{finding}. Our search merges silent beams, so it is not the one timed", "undecided"


def _at_power(t: Trials, label: str, power: int) -> pb.RealArray:
    return t.get("3-power", label, power_db=power)


def rises_with_power(t: Trials) -> Judged:
    labels = [
        *BASELINES,
        *(_label(search, beams) for search in ("FS", "Gibbs") for beams in (1, 2)),
    ]
    steps = {
        f"{label}, {a} to {b} dB": _at_power(t, label, b) - _at_power(t, label, a)
        for label in labels
        for a, b in pairwise(_POWERS)
    }
    return within(steps, BITS)


def beats_at_every_power(rival: str, t: Trials) -> Judged:
    def lead(label: str) -> Judged:
        leads = {f"{p} dB": _at_power(t, label, p) - _at_power(t, rival, p) for p in _POWERS}
        return within(leads, BITS)

    (finding, verdict), (fair, _) = lead(GIBBS), lead(_label("Gibbs", normalized=True))
    return f"Lead {finding}. At equal radiated power, {fair}", verdict


def fs_beats_all(t: Trials) -> Judged:
    leads = {
        f"{rival}, {p} dB": _at_power(t, FS, p) - _at_power(t, rival, p)
        for rival in BASELINES
        for p in _POWERS
    }
    return within(leads, BITS)


def alike_for_one_beam_and_two(search: str, slack: float, t: Trials) -> Judged:
    shares = {
        f"{p} dB": ratio(_at_power(t, _label(search, 2), p), _at_power(t, _label(search), p))
        for p in _POWERS
    }
    return within(shares, " % of Γ = 1", 100 - slack, 100 + slack)


def _with_users(
    t: Trials, label: str, users: int, power: int = 40, metric: str = "sum_rate"
) -> pb.RealArray:
    return t.get("4-users", label, metric, users=users, power_db=power)


def leads(label: str, rival: str, users: Iterable[int], t: Trials) -> Judged:
    gaps = {f"K = {k}": _with_users(t, label, k) - _with_users(t, rival, k) for k in users}
    return within(gaps, BITS)


def errs_less(label: str, rival: str, users: Sequence[int], t: Trials) -> Judged:
    gaps = {
        f"K = {k}": _with_users(t, rival, k, 40, "ber") - _with_users(t, label, k, 40, "ber")
        for k in users
    }
    finding, verdict = within(gaps, " less in BER")
    return finding + _unserved(t, (label, rival), users, 40), verdict


def _unserved(t: Trials, labels: Iterable[str], users: Sequence[int], power: int) -> str:
    """A BER leaves out the users that are not served, so it is quoted with their share."""
    most = {
        label: max(np.nanmean(_with_users(t, label, k, power, "unserved")) for k in users)
        for label in labels
    }
    some = [f"{label} leaves up to {100 * share:.2g} %" for label, share in most.items() if share]
    return f". {', '.join(some)} of users unserved" if some else ". Every user is served"


def peaks_in_users(t: Trials) -> Judged:
    rates = {k: _with_users(t, GIBBS, k) for k in _USERS}
    top = max(_USERS[1:-1], key=lambda k: np.nanmean(rates[k]))
    return within({f"K = {top} over K = {k}": rates[top] - rates[k] for k in (2, 20)}, BITS)


def rises_with_users(t: Trials) -> Judged:
    rates = {k: _with_users(t, GIBBS, k, 20) for k in _USERS}
    return within({f"K = {a} to {b}": rates[b] - rates[a] for a, b in pairwise(_USERS)}, BITS)


def best_at_20(metric: str, t: Trials) -> Judged:
    def merit(label: str, users: int) -> pb.RealArray:
        return (-1 if metric == "ber" else 1) * _with_users(t, label, users, 20, metric)

    ours = {k: max(merit(GIBBS, k), merit(GIBBS_2, k), key=np.nanmean) for k in _USERS}
    gaps = {f"{rival}, K = {k}": ours[k] - merit(rival, k) for rival in BASELINES for k in _USERS}
    finding, verdict = within(gaps, " less in BER" if metric == "ber" else BITS)
    caveat = _unserved(t, (GIBBS, GIBBS_2, *BASELINES), _USERS, 20) if metric == "ber" else ""
    return f"With the better Γ at each K, {finding}{caveat}", verdict


def _kept(t: Trials, suite: str, label: str, **point: int) -> pb.RealArray:
    """The rate at δ₀ = 1 in % of that at δ₀ = 0, which the paper calls ϖ."""
    return ratio(
        *(t.get(suite, label, "sum_rate", angle_mismatch=level, **point) for level in (1, 0))
    )


def keep(labels: Iterable[str], low: float, high: float, t: Trials) -> Judged:
    shares = {
        f"{label.partition(' (')[0]}, {p} dB": _kept(t, "5-angle-mismatch", label, power_db=p)
        for label in labels
        for p in (20, 40)
    }
    return within(shares, " % kept at δ₀ = 1", low, high)


def untouched(labels: Iterable[str], t: Trials) -> Judged:
    finding, verdict = keep(labels, 99.9, 100.1, t)
    if verdict != "holds":
        return finding, verdict
    return "Neither is given the angles, so their rates cannot change.", "true by construction"


def hurts_more_at_high_power(t: Trials) -> Judged:
    low, high = (_kept(t, "5-angle-mismatch", GIBBS, power_db=p) for p in (20, 40))
    return within({"δ₀ = 1": low - high}, " points more")


def hurts_less_with_fewer_users(t: Trials) -> Judged:
    kept = {k: _kept(t, "6-angle-ratio", FS, users=k) for k in (2, 4, 8)}
    return within({f"K = {a} over {b}": kept[a] - kept[b] for a, b in pairwise(kept)}, " points")


def fs_keeps(users: int, percent: float, slack: float, t: Trials) -> Judged:
    kept = {"the paper's form": _kept(t, "6-angle-ratio", FS, users=users)}
    finding, verdict = within(kept, " %", percent - slack, percent + slack)
    power = t.get("6-angle-ratio", FS, "radiated_power", users=users, angle_mismatch=1)
    fair = Interval.of(_kept(t, "6-angle-ratio", _label("FS", normalized=True), users=users))
    finding += f", radiating a median {np.nanmedian(power):.3g} times the budget"
    return f"{finding}; {fair} % at equal radiated power", verdict


def robust_to_pas(level: float, percent: float, t: Trials) -> Judged:
    def kept(mismatch: float) -> Judged:
        def at(power: int, mismatch: float) -> pb.RealArray:
            return t.get("7-pas-mismatch", GIBBS, power_db=power, pas_mismatch=mismatch)

        return within(
            {f"{p} dB": ratio(at(p, mismatch), at(p, 0)) for p in (20, 40)}, " %", percent
        )

    finding, verdict = kept(level)
    return f"{finding}. At τ₀ = 1, with only the support right: {kept(1)[0]}", verdict


def leads_less_with_clusters(t: Trials) -> Judged:
    def lead(suite: str, rival: str) -> pb.RealArray:
        return t.get(suite, GIBBS, power_db=40) - t.get(suite, rival, power_db=40)

    losses = {rival: lead("3-power", rival) - lead("8-clusters", rival) for rival in BASELINES}
    return within(losses, f"{BITS} less")
