"""`precobench replay`"""

import pdb
import sys
from pathlib import Path

from precobench import api
from precobench.contracts.errors import InputError
from precobench.referee.results.outcome import outcome_of


def replay_and_explain(folder: Path, trial: str, plugins: list[Path], *, debug: bool) -> int:
    """The exit status: 1 if the trial fails again."""
    try:
        scores = api.replay(folder, trial, plugins=plugins)
    except InputError:
        raise
    except Exception as error:
        outcome = outcome_of(error)
        print(outcome.traceback or f"{outcome.status}: {outcome.message}", file=sys.stderr)
        if debug:
            pdb.post_mortem(error.__traceback__)
        return int(outcome.status == "failed")
    for name, value in scores.items():
        print(f"{name}: {value}")
    return 0
