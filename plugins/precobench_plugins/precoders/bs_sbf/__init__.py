"""Beam-selection-based statistical beamforming (Liu, Yuan and Zhang, arXiv 2003.03041).

Each user is sent Γ beams of the dual basis A‡ of an angle grid, so that it hears a beam only along
one of its own paths. The searches differ in how they choose those beams. To write another, derive
from `BeamSelection`.

    In the paper                        Here
    σ²ₖₗ, user k's power on beam l      powers, (users, L)
    Γ, beams for each user              beams
    Gₖ, user k's beams                  selection[k]; a selection is (users, Γ), all different
    Sₖ, the beams that user k hears     where powers[k] > 0. Elsewhere σ² is 0, so sums over Sₖ
                                        and over the active beams Ωₖ need no sets
    γ = P/K                             user_power
    1/Υ, the block code's rate          1 for Γ = 1 and 2, and 3/4 for Γ = 3 and 4
    ΥΓ/γ                                noise, which is 1 / analysis.beam_power

Numbers in brackets are the paper's equations. In its LaTeX source they have these labels:

    (16) temp65, A‡                     grid.py
    (17) temp66, the beamformer         base.py
    (27) Rk_us_multi, the exact rate    analysis.py as printed, scoring.py for Gibbs, and rates.py
                                        for the beams as they are sent
    (31) beamselection, the problem     exhaustive.py, optimal.py, and anneal.py without a proof
    (34) approsum-rate                  analysis.py
    (36) temp42, FS's step              fs.py, which searches with subsets.py
    (37) temp53, Gibbs's step           gibbs.py, with the unlabelled (38) and (39);
                                        candidates.py holds the sums in (38)
    (40) lowsnr, the low-SNR rule       base.py
"""

from precobench_plugins.precoders.bs_sbf.base import BeamSelection
from precobench_plugins.precoders.bs_sbf.rates import SelectionGrid

__all__ = ["BeamSelection", "SelectionGrid"]
