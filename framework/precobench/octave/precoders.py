"""From a .m file to a precoder class. Arrays go to Octave with their pages last."""

from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from precobench.contracts.beams import Beams
from precobench.contracts.dependencies import depends_on
from precobench.contracts.errors import ContractError, InputError, Skip
from precobench.contracts.feedback import Estimate
from precobench.contracts.knowledge import Statistics, Training
from precobench.contracts.link import KEYS, Link
from precobench.contracts.parameters import declared_parameters, parameter, values_of
from precobench.contracts.precoders import (
    ChannelPrecoder,
    CSIPrecoder,
    Precoder,
    RobustPrecoder,
    StatisticalPrecoder,
    TrainedPrecoder,
)
from precobench.octave import files
from precobench.octave.header import read_header
from precobench.octave.process import find_octave
from precobench.octave.session import Session
from precobench.physics.shapes import Channels, ComplexArray

_MAX_VALUES = 1 << 24
_SIZES = ("antennas", "users", "user_antennas", "layers", "stations")
_LINK = (*KEYS, *_SIZES, "power", "antenna_power", "station_power")
_sessions: dict[tuple[str, str], Session] = {}


class _InOctave(Precoder):
    """The class attributes are part of a result's key, and travel with it to the workers."""

    _function: ClassVar[str]
    _folder: ClassVar[str]
    _code: ClassVar[dict[str, str]]
    _data: ClassVar[list[str]]
    _as_sent: ClassVar[bool]

    def setup(self) -> None:
        for path in (find_octave(), *self._data):
            depends_on(path)
        self._is_in_place = files.can_run_in_place(Path(self._folder), self._code)
        self._declared = _Folders(Path(self._folder))
        import_module("scipy.io")
        self._session()  # so that no design is charged for the start

    def _session(self) -> Session:
        key = self._folder, "" if self._is_in_place else self._function
        if key not in _sessions or not _sessions[key].close.alive:
            _sessions[key] = Session(Path(self._folder), {} if self._is_in_place else self._code)
        return _sessions[key]

    def _call(self, link: Link, *arrays: np.ndarray, suffix: str = "") -> list[np.ndarray]:
        of_link = {name: _for_octave(getattr(link, name)) for name in _LINK}
        if isinstance(self, CSIPrecoder):
            of_link["estimation_noise"] = float(self.estimation_noise(link))
        own = {k: float(v) if type(v) is int else v for k, v in values_of(self).items()}
        session, seed = self._session(), int(link.rng.integers(2**32))
        try:
            return session.call(self._function + suffix, [*arrays, of_link, own], seed)
        finally:
            self._declared.add(session.added_folders)

    def _beams(self, outputs: list[np.ndarray], names: str, *shape: int) -> Beams:
        """V, and the shares if there are any, with their last axis of blocks moved to the front."""
        vectors, has_blocks = _shaped(outputs[0], self._function, names, shape), len(shape) > 2
        vectors, shares = _blocks_first(vectors) if has_blocks else vectors, None
        if outputs[1:] and outputs[1].size:
            sizes = vectors.shape[2::-2] if has_blocks else shape[1:]
            given = outputs[1].ravel() if outputs[1].size == sizes[0] else outputs[1]
            given = np.real_if_close(given, tol=1e4)
            if given.shape not in (sizes, sizes[:1]):
                raise ContractError(
                    f"{self._function} returned shares of {_size(given.shape)}, not K x B"
                )
            shares = given.T
        return Beams(vectors, shares=shares, as_sent=self._as_sent)


class _Folders:
    """The folders on Octave's path whose code has been declared. All trials share one."""

    def __init__(self, current: Path) -> None:
        self._current, self._seen = current, set[Path]()

    def add(self, folders: list[Path]) -> None:
        for folder in set(folders) - self._seen:
            self._seen.add(folder)
            code = {str(path): path.read_text("utf-8", "replace") for path in files.code_in(folder)}
            for path in (*code, *files.data_named_in(code, folder, self._current)):
                depends_on(path)


class _Statistical(_InOctave, StatisticalPrecoder):
    def design(self, csi: Statistics, link: Link) -> Beams:
        outputs = self._call(link, _covariances(csi.factors))
        return self._beams(outputs, "N x K", link.antennas, link.users)


class _Trained(_InOctave, TrainedPrecoder):
    def design_pilots(self, csi: Statistics, link: Link) -> ComplexArray:
        return self._call(link, _covariances(csi.factors), suffix="_pilots")[0]

    def design(self, training: Training, link: Link) -> Beams:
        received, covariances = _blocks_last(training.received), _covariances(training.csi.factors)
        outputs = self._call(link, received, training.pilots, covariances)
        return self._beams(outputs, "N x K x B", link.antennas, link.users, received.shape[-1])


class _Perfect(_InOctave, ChannelPrecoder):
    def design(self, channels: Channels, link: Link) -> Beams:
        pages = _blocks_last(channels)
        return self._beams(self._call(link, pages), "N x K x B", *pages.shape)


class _Robust(_InOctave, RobustPrecoder):
    def design(self, estimate: Estimate, link: Link) -> Beams:
        pages = _blocks_last(estimate.channels)
        outputs = self._call(link, pages, _covariances(estimate.errors))
        return self._beams(outputs, "N x K x B", *pages.shape)


class _MultiAntenna(_InOctave, ChannelPrecoder):
    multi_antenna = True

    def design(self, channels: Channels, link: Link) -> Beams:
        outputs = self._call(link, pages := _blocks_last(channels))
        shape = (link.antennas, min(outputs[0].shape[1], link.user_antennas), *pages.shape[2:])
        return self._beams(outputs, "N x L x K x B", *shape)


_BASES: dict[str, type[Precoder]] = {
    "statistical": _Statistical,
    "trained": _Trained,
    "perfect": _Perfect,
    "robust": _Robust,
    "multi-antenna": _MultiAntenna,
}


def precoder_in(path: Path) -> type[Precoder]:
    header, code = read_header(path, files.read_code(path)), files.code_beside(path)
    if header.base == "trained" and f"{path.stem}_pilots.m" not in code:
        raise InputError(f"A trained precoder needs {path.stem}_pilots.m beside {path}.")
    find_octave()
    for key in [key for key in _sessions if key[0] == str(path.parent)]:
        _sessions.pop(key).close()  # it may hold code from before an edit
    base, declared = _BASES[header.base], [str(path.parent / each) for each in header.depends_on]
    members: dict[str, Any] = {
        "__module__": __name__,
        "__doc__": header.description,
        "__annotations__": {},
        "name": header.name,
        "_function": path.stem,
        "_folder": str(path.parent),
        "_code": code,
        "_as_sent": header.as_sent,
        "_data": [*files.data_named_in(code, path.parent), *declared],
    }
    for name, (default, description) in header.parameters.items():
        if name in declared_parameters(base):  # such as csi, which gets another default
            members[name] = default
        elif hasattr(base, name) or name in members:
            raise InputError(f"{path}: a parameter cannot be named {name}.")
        else:
            members[name] = parameter(default, description)
            hint = type(default) if isinstance(default, bool | str) else float | int
            members["__annotations__"][name] = hint
    return type(base)(path.stem, (base,), members)  # type: ignore[misc]


def _for_octave(value: Any) -> Any:
    """Numbers go as doubles, since arithmetic on Octave's integers rounds. No limit is Inf."""
    if isinstance(value, str):
        return value
    return np.array(np.inf if value is None else value, dtype=float)


def _covariances(factors: ComplexArray) -> ComplexArray:
    """N x N x K, or N x N x K x B."""
    if (values := factors[..., 0].size * factors.shape[-2]) > _MAX_VALUES:
        raise Skip(f"the covariances have {values:,} values; the limit is {_MAX_VALUES:,}")
    products = factors @ factors.conj().mT
    # Exactly Hermitian, or Octave's eig would give complex values in no order.
    return ((products + products.conj().mT) / 2).T.swapaxes(0, 1)


def _blocks_last(array: np.ndarray) -> np.ndarray:
    """N x K x B, or N x M x K x B, so that each page is one matrix."""
    return array.transpose((1, 2, 0) if array.ndim == 3 else (1, 3, 2, 0))


def _blocks_first(array: np.ndarray) -> np.ndarray:
    return array.transpose((2, 0, 1) if array.ndim == 3 else (3, 0, 2, 1))


def _shaped(array: np.ndarray, function: str, names: str, shape: tuple[int, ...]) -> np.ndarray:
    """Octave drops the last axes where they have length 1."""
    if array.shape + (1,) * (len(shape) - array.ndim) == shape:
        return array.reshape(shape)
    message = f"{function} returned {_size(array.shape)}, not {names} = {_size(shape)}"
    is_transposed = array.shape[1::-1] == shape[:2] != shape[1::-1]
    raise ContractError(message + ". It looks transposed: users are the columns" * is_transposed)


def _size(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))
