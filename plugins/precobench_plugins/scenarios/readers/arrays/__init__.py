"""Arrays in any of the formats here, behind one interface. Nothing is ever unpickled."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import (
    hdf5,
    hdf5_access,
    long_table,
    matlab_v4,
    matlab_v5,
    matlab_v73,
    netcdf,
    npy,
    octave_hdf5,
    octave_text,
    packing,
    text_matrix,
)
from precobench_plugins.scenarios.readers.arrays.contents import (
    MAX_VALUES,
    Format,
    Variable,
    flatten,
)
from precobench_plugins.scenarios.readers.look_alikes import file_head

FORMATS = (
    npy.SINGLE,
    npy.ARCHIVE,
    matlab_v73.FORMAT,
    hdf5.FORMAT,
    matlab_v5.FORMAT,
    netcdf.FORMAT,
    matlab_v4.FORMAT,
    octave_text.FORMAT,
    long_table.FORMAT,
    text_matrix.FORMAT,
)
TEXT_FORMATS = (long_table.FORMAT, text_matrix.FORMAT)
_LISTED = 40


def file_format(path: Path) -> Format | None:
    head = file_head(path)
    if hdf5_access.superblock(path):  # what comes before it may look like anything
        if head.startswith(b"MATLAB"):
            return matlab_v73.FORMAT
        return octave_hdf5.FORMAT if octave_hdf5.wrote(path) else hdf5.FORMAT
    return next((each for each in FORMATS if each.recognises(head)), None)


class ArrayFile(ExitStack):
    """A file's variables, for use in a `with` block. Shapes are checked before any data is read."""

    def __init__(self, path: Path, read_as: Format | None = None) -> None:
        if (found := read_as or file_format(path)) is None:
            raise pb.InputError(
                f"{path} is not a MAT, NumPy, HDF5, NetCDF or text file, or it is cut short."
            )
        super().__init__()
        self.path, self.format = path, found
        self._leaves: dict[str, dict[str, Variable]] = {}
        with self._reading("the file"):
            self._roots = self.enter_context(found.open(path))

    @property
    def top_level(self) -> list[str]:
        return list(self._roots)

    @property
    def remark(self) -> str:
        """Anything that a run should say of the file itself."""
        is_unclosed = hdf5_access.is_unclosed(self.path)
        return f"The file may be unfinished: {hdf5_access.UNCLOSED}." * is_unclosed

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """All of them. One that cannot be read does not hide the others."""
        found: dict[str, Variable] = {}
        for root in self._roots:
            try:
                found |= self._under(root)
            except pb.InputError as error:
                found[root] = Variable((), f"unreadable. {error}")
        return found

    def find(self, name: str) -> str | None:
        """The file's own spelling of a name, in which a dot and a slash are the same."""
        wanted = _dotted(name)
        roots = [root for root in self._roots if wanted.startswith(_dotted(root))]
        roots = [root for root in roots if wanted[len(root) :][:1] in ("", ".", "{")]
        names = [each for root in roots for each in self._under(root) if _dotted(each) == wanted]
        return name if name in names else next(iter(names), None)

    def variable(self, name: str) -> Variable:
        if (own := self.find(name)) is None:
            inside = [each for each in self.variables if _dotted(each).startswith(f"{name}.")]
            near = inside or get_close_matches(name, self.variables, n=1, cutoff=0.5)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise pb.InputError(f"there is no variable {name!r}.{hint} {self.listing()}")
        return next(leaves[own] for leaves in self._leaves.values() if own in leaves)

    def numeric(self, name: str) -> Variable:
        """A variable that `read` would accept."""
        variable = self.variable(name)
        if variable.load is None:
            raise pb.InputError(
                f"{name!r} is not an array of numbers: it is {variable.type}. {self.listing()}"
            )
        if not 0 < variable.size <= MAX_VALUES:
            raise pb.InputError(
                f"{name!r} in {self.path} has {variable.size:,} values; "
                f"it needs 1 to {MAX_VALUES:,}."
            )
        return variable

    def read(self, name: str) -> np.ndarray:
        load = self.numeric(name).load
        assert load is not None
        with self._reading(repr(name)):
            return load()

    def read_channels(self, name: str) -> np.ndarray:
        """As `read`, with NaN where NetCDF's default fill stands, whatever the format now is."""
        return packing.without_default_fill(self.read(name))

    def read_elements(self, name: str) -> list[np.ndarray]:
        """The arrays in a cell array, whatever their shapes."""
        if not (elements := self.variable(name).elements):
            stack = self.read(name)
            return list(stack.reshape(-1, *stack.shape[-2:]))
        if sum(each.size for each in elements) > MAX_VALUES:
            raise pb.InputError(f"{name!r} in {self.path} has over {MAX_VALUES:,} values.")
        if not all(each.load or not each.size for each in elements):
            raise pb.InputError(f"{name!r} in {self.path} holds something other than numbers.")
        with self._reading(repr(name)):
            return [each.load() if each.load else np.empty((0, 0)) for each in elements]

    def listing(self) -> str:
        lines = [f"  {name}: {_describe(each)}" for name, each in self.variables.items()]
        more = [f"  and {len(lines) - _LISTED} more"] if len(lines) > _LISTED else []
        return "\n".join(
            [f"{self.path} ({self.format.name}) holds:", *(lines[:_LISTED] or ["  nothing"]), *more]
        )

    def _under(self, root: str) -> dict[str, Variable]:
        if root not in self._leaves:
            with self._reading(repr(root)):
                leaves = flatten(self._roots[root](), "." if self.format.is_matlab else "/")
            self._leaves[root] = {root + rest: leaf for rest, leaf in leaves.items()}
        return self._leaves[root]

    @contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        try:
            yield
        except pb.InputError as error:
            if str(self.path) in str(error):
                raise
            raise pb.InputError(f"Cannot read {what} of {self.path}: {error}.") from None
        except Exception as error:  # each library has its own errors for a damaged file
            if hdf5_access.is_unclosed(self.path):
                raise pb.InputError(
                    f"Cannot read {what} of {self.path}: {hdf5_access.UNCLOSED}. "
                    "Close it there, or save it again."
                ) from error
            raise pb.InputError(
                f"Cannot read {what} of {self.path}: it may be cut short or damaged ({error})."
            ) from error


def _dotted(name: str) -> str:
    return name.lstrip("/").replace("/", ".")


def _describe(variable: Variable) -> str:
    names = f", with axes {', '.join(variable.axis_names)}" if variable.axis_names else ""
    return f"{variable.shape} {variable.type}{names}"
