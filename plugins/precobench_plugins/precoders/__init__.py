"""The built-in precoders."""

import precobench as pb


@pb.hookimpl
def precobench_precoders() -> list[type]:
    # Imported here, so that a worker loads only the precoders that it runs.
    from precobench_plugins.precoders import (
        bd,
        dft_slnr,
        dpc,
        greedy_zf,
        jsdm,
        max_ergodic,
        mrt,
        robust_slnr,
        robust_wmmse,
        rzf,
        slnr,
        wmmse,
        zf,
    )
    from precobench_plugins.precoders.bs_sbf import anneal, exhaustive, fs, gibbs, optimal
    from precobench_plugins.precoders.tsbf import precoder as tsbf

    return [
        fs.ForwardStepwise,
        gibbs.Gibbs,
        anneal.Anneal,
        exhaustive.Exhaustive,
        optimal.Optimal,
        slnr.SLNR,
        dft_slnr.DFTSLNR,
        max_ergodic.MaxErgodic,
        zf.ZFBF,
        tsbf.TSBF,
        mrt.MRT,
        zf.ZF,
        rzf.RZF,
        greedy_zf.GreedyZF,
        bd.BD,
        wmmse.WMMSE,
        robust_slnr.RobustSLNR,
        robust_wmmse.RobustWMMSE,
        jsdm.JSDM,
        dpc.DPC,
    ]
