"""Libraries keep state of their own. It is reset, so that no result depends on what ran before."""

import functools
import random
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.random import bit_generator

_solved_in_this_trial: WeakSet[Any] = WeakSet()


def restart_generators(seed: int, drop: int) -> None:
    """For a trial: code that draws from the global ones then does not depend on what ran before."""
    _seed_generators(f"{seed} {drop}")


def forget_warm_starts() -> None:
    """For a trial: no cvxpy problem starts from its answer in another."""
    if problem := getattr(sys.modules.get("cvxpy"), "Problem", None):
        _start_cold_once(problem)
        _solved_in_this_trial.clear()


@contextmanager
def repeatably(purpose: str, start: tuple[Any, ...] = ()) -> Iterator[None]:
    """For code that is given no generator, such as `setup`: it draws the same in every process.

    That holds for the global generators, and for those that NumPy is asked for without a seed.

    Args:
        start: What `seeded_generators` gave, to go on from there.
    """
    entropy = vars(bit_generator)["randbits"]
    with generators_preserved():
        _seed_generators(purpose)
        if start:
            _set_generators(*start)
        vars(bit_generator)["randbits"] = random.Random(purpose).getrandbits
        try:
            yield
        finally:
            vars(bit_generator)["randbits"] = entropy


@contextmanager
def generators_preserved() -> Iterator[None]:
    before = _generators()
    try:
        yield
    finally:
        _set_generators(*before)


def seeded_generators() -> tuple[Any, ...]:
    """Their states. PyTorch, if it has only just been imported, took a long seed of its own."""
    is_seeded = (torch := _torch()) and torch.initial_seed() < 2**32
    return _generators()[: 3 if is_seeded else 2]


def _generators() -> tuple[Any, ...]:
    torch = _torch()
    return np.random.get_state(), random.getstate(), torch and torch.get_state()  # noqa: NPY002


def _set_generators(of_numpy: Any, of_python: Any, of_torch: Any = None) -> None:
    np.random.set_state(of_numpy)  # noqa: NPY002
    random.setstate(of_python)
    if of_torch is not None:
        _torch().set_state(of_torch)


def _seed_generators(purpose: str) -> None:
    number = zlib.crc32(purpose.encode())
    np.random.seed(number)  # noqa: NPY002
    random.seed(number)
    if torch := _torch():
        torch.manual_seed(number)


def _torch() -> Any:
    """Its generator for the processor, if a plugin has imported it."""
    return getattr(sys.modules.get("torch"), "default_generator", None)


@functools.cache
def _start_cold_once(problem: Any) -> None:
    """cvxpy starts from a problem's last answer, and where a solver stops early, that shows."""
    solve: Callable[..., Any] = problem.solve

    @functools.wraps(solve)
    def solve_in_a_trial(self: Any, *arguments: Any, **options: Any) -> Any:
        if self not in _solved_in_this_trial:
            _solved_in_this_trial.add(self)
            getattr(self, "_solver_cache", {}).clear()  # warm_start=False can leave it for later
        return solve(self, *arguments, **options)

    problem.solve = solve_in_a_trial
