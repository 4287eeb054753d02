"""Run plans to the end: in one round, or in as many as a precision needs."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from joblib import cpu_count

from precobench.contracts.errors import InputError
from precobench.engine.assembly import KeyedJob
from precobench.engine.recomputed import explanations
from precobench.engine.reuse import Cells
from precobench.engine.scheduling import fill
from precobench.engine.survey.networks import note_networks
from precobench.engine.survey.notes import note_dependence, note_gain, note_schemes
from precobench.physics.sampling import stopping_half_width, unseen_error_rate
from precobench.store.database import Store
from precobench.store.scores import Scores
from precobench.suites import limits
from precobench.suites.dependence import dependence_at
from precobench.suites.plan import Plan
from precobench.suites.scales import scale_of
from precobench.workers.backends import Backend, InProcess, LocalWorkers
from precobench.workers.job import Job

MAX_WORKERS = 1024
_SMALLEST_ROUND = 10
_FEWEST_DROPS = 100  # fewer drops say too little about their own spread to stop on


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to run. `pb.run` documents each field."""

    workers: int | None = None
    scheduler: str | None = None
    timeout: float | None = None
    precision: float | None = None
    max_drops: int = 10_000

    def __post_init__(self) -> None:
        if self.workers is not None and not 0 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 0 to {MAX_WORKERS}, not {self.workers}.")
        for name in ("timeout", "precision", "max_drops"):
            value = getattr(self, name)
            if value is not None and not 0 < value < 1e9:
                raise InputError(f"{name} must be positive and below 1e9, not {value}.")
        if self.scheduler and self.workers is not None:
            raise InputError("Give workers or a scheduler, not both.")
        if self.scheduler and find_spec("distributed") is None:
            raise InputError("A scheduler needs dask: install precobench with its [dask] extra.")
        if self.timeout and self.workers == 0:
            raise InputError("A timeout needs at least one worker process to stop.")

    @property
    def local_workers(self) -> int:
        return 0 if self.scheduler else cpu_count() if self.workers is None else self.workers

    def most_drops(self, plan: Plan) -> int:
        if self.precision is None:
            return plan.drops
        room = limits.MAX_TRIALS // plan.cells
        return max(plan.drops, min(self.max_drops, room, plan.available_drops or room))


def execute(
    plans: list[Plan],
    assembly: KeyedJob,
    store: Store,
    cells: Cells,
    describe: Callable[[list[list[list[int]]]], dict[str, Any]],
    options: Options,
    progress: Callable[[int, int], None],
    tell: Callable[[str], None],
) -> int:
    """Fill the store, and return the number of trials computed.

    Args:
        describe: Makes the manifest from the cells' ids.
        progress: Told the number of trials done, and the number wanted so far.
        tell: Told why any stored trials are computed again.
    """
    done = computed = 0

    def advance(trials: int) -> None:
        nonlocal done, computed
        done, computed = done + trials, computed + trials
        progress(done, int(wanted.sum()))

    with ExitStack() as stack:
        backend = cache(lambda: stack.enter_context(closing(_start(assembly.job, options))))
        ids = cells.choose(backend, tell)
        manifest = describe([[[ids[n] for n in row] for row in rows] for rows in assembly.layout])
        for suite, plan in zip(manifest["suites"], plans, strict=True):
            note_dependence(suite, plan, options.most_drops(plan))
        for line in explanations(manifest, store, cells.new):
            tell(line)
        run = store.write_manifest(manifest)
        reached = np.zeros(len(ids), dtype=int)
        while True:
            wanted = reached.copy()
            for suite, rows in zip(manifest["suites"], assembly.layout, strict=True):
                np.maximum.at(wanted, np.ravel(rows), suite["drops"])
            missing = _missing(store, ids, reached, wanted)
            done, reached = int(wanted.sum() - missing.sum()), wanted
            advance(0)
            if missing.any():
                fill(missing, backend(), cells, advance)
            grown = [
                _grow(suite, plan, store, options)
                for suite, plan in zip(manifest["suites"], plans, strict=True)
            ]
            store.write_manifest(manifest, run)
            if not any(grown):
                if computed and options.local_workers > 1:
                    cells.compare_workers(backend())
                break
    for suite, plan in zip(manifest["suites"], plans, strict=True):
        note_gain(suite, plan, store)
        note_schemes(suite, plan, store)
        note_networks(suite, plan, store)
    store.write_manifest(manifest, run)
    cells.mark_as_current()
    return computed


def _start(job: Job, options: Options) -> Backend:
    if options.scheduler:
        from precobench.workers.cluster import Cluster

        return Cluster(job, options.scheduler)
    return InProcess(job) if options.workers == 0 else LocalWorkers(job, options.local_workers)


def _missing(store: Store, ids: list[int], reached: Any, wanted: Any) -> Any:
    """(drops, cells): the trials of this round that the store does not hold."""
    missing = np.zeros((wanted.max(), len(ids)), dtype=bool)
    for cell in np.flatnonzero(wanted > reached):
        missing[reached[cell] : wanted[cell], cell] = True
        missing[[d for d in store.settled_drops(ids[cell]) if d < wanted[cell]], cell] = False
    return missing


def _grow(suite: dict[str, Any], plan: Plan, store: Store, options: Options) -> bool:
    """Give every entry another round of drops if any interval is still too wide."""
    if options.precision is None:
        return False
    drops, widest = suite["drops"], _widest(suite, store)
    worth = min(dependence_at(suite, point).worth(drops) for point in suite["points"])
    scale = scale_of(suite, suite["rank_by"])
    met = widest <= options.precision and worth >= _FEWEST_DROPS
    if not met and drops < options.most_drops(plan):
        step = max(plan.drops, _SMALLEST_ROUND)
        suite["drops"] = min((drops // step + 1) * step, options.most_drops(plan))
        return True
    verdict = "was reached" if met else "was not reached: the drops hit their cap"
    if widest <= options.precision and not met:
        which = " independent ones" * (worth < drops)
        verdict += f", and it takes {_FEWEST_DROPS}{which} to trust their spread"
    suite["stopped_on_precision"] = bool(met)
    what = "" if suite["rank_by"] == "sum_rate" else f" in {scale.words}"
    suite["note"] = f"A precision of ±{options.precision:g}{what} {verdict}."
    if np.isfinite(widest):
        suite["note"] += (
            " Allowing for rare drops not yet seen, the widest interval is "
            f"{scale.with_unit(f'±{widest:.3g}')} after {drops} drops."
        ) + " The tables do not make that allowance." * (not met)
    return False


def _widest(suite: dict[str, Any], store: Store) -> float:
    """Of all the half-widths. It is infinite if the drops depend on each other too much for one."""
    widths = [0.0]
    for point, cells in zip(suite["points"], suite["cells"], strict=True):
        dependence = dependence_at(suite, point)
        for cell in cells:
            scores = Scores(store.trials(cell, suite["drops"]), suite, point["link"])
            values = scores.values[suite["rank_by"]]
            if (is_finite := np.isfinite(values)).sum() > 1:
                widths.append(stopping_half_width(np.where(is_finite, values, np.nan), dependence))
                if suite["rank_by"] == "ber" and not values[is_finite].any():
                    widths.append(unseen_error_rate(scores.values["fades"], dependence))
    return np.inf if np.isnan(widths).any() else max(widths)
