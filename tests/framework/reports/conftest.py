import numpy as np
import pytest

import precobench as pb
from precobench.referee.results.outcome import Outcome
from precobench.workers.runner import Runner


@pytest.fixture
def invented(tmp_path, monkeypatch, rng):
    """A shipped suite's folder, whose trials are made up so that they take no time."""

    def outcome(runner, number, state):
        cell = runner._job.cells[number]
        precoder, scheme = (runner._job.parts.get(key) for key in (cell.precoder, cell.scheme))
        bits = getattr(scheme, "bits", 0 if precoder.kind == "statistical" else "unlimited")
        power = 1 if getattr(precoder, "normalize", True) else rng.uniform(1.1, 1.3)
        numbers = dict.fromkeys(("radiated_power", "peak_power"), power)
        numbers |= {"design_time": 1e-3, "overhead": 0, "unserved": 0, "exact": True}
        numbers |= {"bits": 1000, "fades": 100, "bit_errors": int(rng.integers(1, 50))}
        measures = {"feedback_bits": np.inf if bits == "unlimited" else bits, "pilot_power": 0}
        return Outcome("ok", user_rates=rng.uniform(4, 6, 4), measures=measures, **numbers)

    def invented(name):
        monkeypatch.setattr(Runner, "_outcome", outcome)
        return pb.run(name, drops=3, workers=0, report=False, out=tmp_path / name).folder

    return invented
