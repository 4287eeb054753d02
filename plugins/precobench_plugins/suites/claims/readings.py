"""Where the paper's baselines can be read in another way, judge each claim under that one too."""

from collections.abc import Callable

from precobench_plugins.suites.claims.evidence import Judged, MissingData, Trials

# Each is a label in the readings' suites, and the baseline that it stands in for.
READINGS = {
    "TSBF with τ = 20": "TSBF",
    "TSBF with pilots of power P": "TSBF",
    "SLNR with R = AΣAᴴ": "SLNR",
    "DFT-SLNR oversampled": "DFT-SLNR",
}
_SUITES = {
    "3-power": "9a-readings-power",
    "4-users": "9b-readings-users",
    "8-clusters": "9c-readings-clusters",
}


def under_every_reading(judge: Callable[[Trials], Judged], trials: Trials) -> Judged:
    finding, verdict = judge(trials)
    agreeing, differing = [], []
    for reading, baseline in READINGS.items():
        other = trials.reading({(a, baseline): (b, reading) for a, b in _SUITES.items()})
        try:
            its_finding, its_verdict = judge(other)
        except MissingData:
            continue
        if its_verdict != verdict:
            differing.append(f"For {reading}, the verdict is “{its_verdict}”: {its_finding}")
        elif other.stood_in:
            agreeing.append(reading)
    same = [f"The verdict is the same for {' and for '.join(agreeing)}"] if agreeing else []
    if not differing:
        return ". ".join([finding, *same]), verdict
    ours = f"As we read it, the verdict is “{verdict}”: {finding}"
    return ". ".join([ours, *differing, *same]), "depends on our reading"
