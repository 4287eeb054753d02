"""The numerical statements of Liu, Yuan and Zhang (arXiv 2003.03041), in our words.

BS-SBF is judged in the paper's own form, `normalize = false`, and by Gibbs with Γ = 1 unless the
claim is about another variant. Where the paper gives no number for "matches", "alike" or "robust",
the statement here says what we required. findings.py works out each one.
"""

from collections.abc import Callable
from functools import partial

import pandas as pd

import precobench as pb
from precobench_plugins.suites.claims import findings as f
from precobench_plugins.suites.claims.evidence import Judged, Trials, claim
from precobench_plugins.suites.claims.findings import BASELINES, FS, GIBBS, GIBBS_2
from precobench_plugins.suites.claims.readings import under_every_reading

_HIGH = (30, 40, 50, 60)  # P in dB. The suite has 10 users, so γ is 10 dB less.

CLAIMS: dict[str, Callable[[Trials], Judged]] = {
    # The rate expressions
    "Proposition 1 matches simulation at every SNR (within 2 %).": partial(
        f.matches, "proposition_1", "sum_rate", range(-10, 61, 10), 2
    ),
    "The low-SNR limit matches the rate at low SNR (within 2 %).": partial(
        f.matches, "low_snr_limit", f.EXACT, [-10], 2
    ),
    "The high-SNR limit matches the rate at high SNR (within 2 %).": partial(
        f.matches, "high_snr_limit", f.EXACT, [50, 60], 2
    ),
    "FS's objective, step (c) as printed, fits the rate above γ = 10 dB (within 15 %).": partial(
        f.matches, "approximation_c", f.EXACT, _HIGH, 15
    ),
    "The same, read as step (b), before the interference is pooled.": partial(
        f.matches, "approximation_b", f.EXACT, _HIGH, 15
    ),
    # Against exhaustive search
    "At K = 3, FS finds the optimum in every trial.": partial(f.always_optimal, "FS"),
    "At K = 3, Gibbs finds the optimum in every trial.": partial(f.always_optimal, "Gibbs"),
    "Both run at least ten times faster than exhaustive search.": partial(f.faster_by, 10),
    # Against power
    "Every scheme's sum rate rises with power.": f.rises_with_power,
    **{
        f"At K = 8, BS-SBF beats {rival} at every power.": partial(f.beats_at_every_power, rival)
        for rival in BASELINES
    },
    "With FS too, it beats all four at every power.": f.fs_beats_all,
    **{
        f"At K = 8, Γ = 1 and 2 give like sum rates with {search} (within 15 %).": partial(
            f.alike_for_one_beam_and_two, search, 15
        )
        for search in ("Gibbs", "FS")
    },
    # Against the number of users
    "At 40 dB the sum rate peaks in K.": f.peaks_in_users,
    "At 20 dB it does not fall as K grows.": f.rises_with_users,
    "At 20 dB, BS-SBF beats all four at every K in sum rate.": partial(f.best_at_20, "sum_rate"),
    "At 20 dB, it beats all four at every K in BER.": partial(f.best_at_20, "ber"),
    "At 40 dB, BS-SBF beats TSBF below K = 14.": partial(f.leads, GIBBS, "TSBF", (2, 4, 8, 12)),
    "At 40 dB, TSBF beats BS-SBF above K = 14.": partial(f.leads, "TSBF", GIBBS, (16, 20)),
    "Above K = 8, Γ = 1 has the higher sum rate (40 dB).": partial(
        f.leads, GIBBS, GIBBS_2, (12, 16, 20)
    ),
    "Below K = 8, Γ = 2 has the lower BER (40 dB).": partial(f.errs_less, GIBBS_2, GIBBS, (2, 4)),
    "At K = 8, Γ = 2 has the lower BER (40 dB).": partial(f.errs_less, GIBBS_2, GIBBS, (8,)),
    "Gibbs beats FS (40 dB).": partial(f.leads, GIBBS, FS, (4, 8, 12, 16, 20)),
    # Under mismatch
    "Angle mismatch does not touch ZFBF or TSBF.": partial(f.untouched, ("ZFBF", "TSBF")),
    "It lowers the rate of every scheme that uses the angles.": partial(
        f.keep, (GIBBS, FS, "SLNR", "DFT-SLNR"), -float("inf"), 100
    ),
    "It hurts more at 40 dB than at 20 dB.": f.hurts_more_at_high_power,
    "It hurts less with fewer users.": f.hurts_less_with_fewer_users,
    "At δ₀ = 1 and K = 2, FS keeps about 62 % (within 6 points).": partial(f.fs_keeps, 2, 62, 6),
    "At δ₀ = 1 and K = 8, FS keeps about 23 % (within 6 points).": partial(f.fs_keeps, 8, 23, 6),
    "BS-SBF is robust to PAS mismatch (keeps 90 % at τ₀ = 0.5).": partial(f.robust_to_pas, 0.5, 90),
    # With clusters
    "With clusters, its lead over each baseline is smaller (40 dB).": f.leads_less_with_clusters,
}


def judge_paper(frame: pd.DataFrame) -> list[pb.Claim]:
    trials = Trials(frame)
    return [claim(said, under_every_reading, judge, trials) for said, judge in CLAIMS.items()]
