"""From how many bits feedback beats the precoders that need none, in the `feedback` suite."""

import pandas as pd

import precobench as pb
from precobench_plugins.suites.claims.evidence import BITS, Interval, Judged, Trials, claim

_SETTINGS = {
    "1-sparse-8": "8 users on sparse paths",
    "2-sparse-16": "16 users on sparse paths",
    "3-munich-16": "16 users in Munich",
}
_RIVALS = {"BS-SBF (Gibbs)": "BS-SBF", "Best statistical": "the best statistical precoder"}


def judge_feedback(frame: pd.DataFrame) -> list[pb.Claim]:
    trials, claims = Trials(frame), []
    for suite, setting in _SETTINGS.items():
        rows = frame[(frame["suite"] == suite) & (frame["precoder"] == "robust-wmmse")]
        entries = rows.sort_values("csi.bits").drop_duplicates("label")
        for rival, name in _RIVALS.items():
            statement = f"With {setting}, feedback beats {name} (40 dB, pilots charged)."
            claims.append(claim(statement, _fewest_bits, trials, suite, entries, rival))
    return claims


def _fewest_bits(trials: Trials, suite: str, entries: pd.DataFrame, rival: str) -> Judged:
    """The first with a lead whose interval, simultaneous over all the entries, is above zero."""
    for bits, same_bits in entries.groupby("csi.bits"):
        leads = {
            pilots: Interval.of(trials.get(suite, label) - trials.get(suite, rival), len(entries))
            for label, pilots in zip(same_bits["label"], same_bits["pilots"], strict=True)
        }
        pilots, lead = max(leads.items(), key=lambda item: item[1].mean - item[1].half_width)
        if lead.mean > lead.half_width:
            return f"From {bits} bits a user, with τ = {pilots}, by {lead}{BITS}", "holds"
    return "At none of the numbers of bits tried", "undecided"
