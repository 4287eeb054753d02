"""The annealer and `bs-sbf-optimal`, side by side with another installation's `bs-sbf-optimal`.

    [DROPS=10] [THEIR_DROPS=3] python benchmarks/beam_searches.py PYTHON [SETTING ...]

PYTHON is the interpreter of the other installation, such as release a91bf5d. For each setting it
prints the mean sum rates at 40 dB, the drops on which the optimum is proven, and our CPU time over
theirs. Theirs is slow, so the times are compared on the first THEIR_DROPS drops alone.
"""

import io
import json
import os
import subprocess
import sys
import time
from importlib.resources import files

import pandas as pd

import precobench as pb

DROPS, THEIR_DROPS = int(os.environ.get("DROPS", 10)), int(os.environ.get("THEIR_DROPS", 3))
MUNICH = str(files("precobench_plugins") / "suites" / "data" / "munich_paths.csv")


def sparse(users, **parameters):
    return {"name": "sparse-ula", "users": users}, parameters


SETTINGS = {
    "sparse-24": sparse(24),
    "sparse-32": sparse(32),
    "pairs-16-paper": sparse(16, beams=2, normalize=False),
    "pairs-16": sparse(16, beams=2),
    "munich": ({"name": "path-list", "file": MUNICH, "users": 16}, {}),
    "uma": ({"name": "tr38901", "model": "uma", "rows": 2, "columns": 8, "downtilt_deg": 10}, {}),
}
SMALL = {f"sparse-{users}": sparse(users) for users in (2, 4, 8, 12, 16)}
SMALL |= {f"pairs-{users}": sparse(users, beams=2) for users in (2, 4, 8)}
SMALL |= {"pairs-8-paper": sparse(8, beams=2, normalize=False)}
SMALL |= {"clustered": ({"name": "clustered"}, {})}


def measure(search, setting, drops):
    """In this installation: each drop's sum rate, CPU seconds and proof."""
    if search == "anneal":
        from precobench_plugins.precoders.bs_sbf.anneal import Anneal as Search
    else:
        from precobench_plugins.precoders.bs_sbf.optimal import Optimal as Search

    class Timed(Search):
        name = "timed"

        def select(self, grid, link):
            start = time.process_time()
            selection, diagnostics = super().select(grid, link)
            return selection, {**diagnostics, "seconds": time.process_time() - start}

    scenario, parameters = (SETTINGS | SMALL)[setting]
    suite = {"seed": 1, "scenario": scenario, "link": {"power_db": 40}}
    suite["precoder"] = [{"name": "timed", **parameters}]
    trials = pb.run(suite, plugins=[Timed], drops=drops, workers=0, report=False).trials
    return trials.filter(regex="^sum_rate|^diagnostics").rename(columns=lambda n: n.split(".")[-1])


def measure_theirs(python, setting):
    words = [python, __file__, "--measure", json.dumps(["optimal", setting, THEIR_DROPS])]
    return pd.read_csv(io.BytesIO(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout))


def compare(python, setting):
    theirs = measure_theirs(python, setting)
    annealed, best = (measure(search, setting, DROPS) for search in ("anneal", "optimal"))
    anneal_time, optimal_time = (
        ours["seconds"][:THEIR_DROPS].sum() / theirs["seconds"].sum() for ours in (annealed, best)
    )
    print(
        f"{setting:15} anneal {annealed['sum_rate'].mean():7.3f} in {anneal_time:5.2f} × | "
        f"optimal {best['sum_rate'].mean():8.4f} in {optimal_time:4.2f} ×, "
        f"{best['proven_optimal'].sum():.0f}/{DROPS} proven, "
        f"least lead {(best['sum_rate'] - annealed['sum_rate']).min():+.4f} | "
        f"theirs {theirs['seconds'].mean():.4f} s, "
        f"{theirs['proven_optimal'].sum():.0f}/{THEIR_DROPS} proven",
        flush=True,
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"{__doc__}\nThe settings are {', '.join(SETTINGS | SMALL)}.")
    elif sys.argv[1] == "--measure":
        measure(*json.loads(sys.argv[2])).to_csv(sys.stdout, index=False)
    else:
        for each in sys.argv[2:] or SETTINGS:
            compare(sys.argv[1], each)
