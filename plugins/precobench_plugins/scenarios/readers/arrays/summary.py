"""What `precobench inspect` says of a file of arrays."""

from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import ArrayFile, file_format, text_matrix
from precobench_plugins.scenarios.readers.arrays.channels import AXES_HELP, files_of_parts
from precobench_plugins.scenarios.readers.arrays.choice import candidates
from precobench_plugins.scenarios.readers.arrays.contents import joined
from precobench_plugins.scenarios.readers.paths import deepmimo_v3

CONVENTIONS = '"y=Hx" if the rows multiply the signal as they are, "y=h^Hx" if conjugated'
_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".nc")
_USUAL_DB = (-35, 20)  # of one coefficient: from unit gain over 4096 antennas, upwards
_MOST_SHIFT_DB = 170  # power_db stops at 200
_SCALED = (
    "The noise power is 1, so the suite below makes up for that scale.\n"
    "For a real link, power_db is the transmit power less the noise power, both in dBm."
)
_REAL = "It is purely real, and a channel is complex."
_PARTS = " If an axis of length 2 holds the two parts, name it part."


def summarise(path: Path) -> pb.FileSummary | None:
    if not _holds_arrays(path):
        return None
    with ArrayFile(path) as file:
        is_real = not any(each.is_complex for each in file.variables.values())
    apart = files_of_parts(path) if is_real else None
    with ArrayFile(apart[0] if apart else path) as file:
        if not (found := candidates(file)):
            raise pb.InputError(f"No variable could be a channel. {file.listing()}")
        (name, imaginary, _), shape = found[0], file.variables[found[0].variable].shape
        listing, values = file.listing(), file.read(name)
        values = joined(values, file.read(imaginary)) if imaginary else values

    lost = values.size - np.count_nonzero(np.isfinite(values))
    level = _level_db(values)
    shift = 0 if _USUAL_DB[0] <= level <= _USUAL_DB[1] else -10 * round(level / 10)
    is_extreme = abs(shift) > _MOST_SHIFT_DB
    parameters = {
        "file": file.path,
        "variable": name,
        "imaginary": imaginary,
        "imaginary_file": apart[1] if apart and not imaginary else None,
        "axes": ",".join("?" * len(shape)),
        "convention": "?",
        "leave_out_nan": bool(lost),
        "normalize": is_extreme,
    }
    lines = [listing, f"A coefficient of {name} has a mean power of {level:.1f} dB."]
    lines += [_SCALED] if shift else []
    lines += [] if apart or values.imag.any() else [_REAL + _PARTS * (2 in shape)]
    others = ", ".join(each.variable for each in found[1:4])
    return pb.FileSummary(
        description="\n".join(lines),
        parameters={key: value for key, value in parameters.items() if value},
        comments={
            "variable": f"the likeliest; check that it is not {others}" if others else "",
            "axes": f"{shape}: {AXES_HELP}",
            "convention": CONVENTIONS,
            "leave_out_nan": f"{lost:,} values are NaN or infinite",
        },
        power_db=tuple(step + shift * (not is_extreme) for step in (0, 10, 20, 30)),
    )


def _holds_arrays(path: Path) -> bool:
    """A table of real numbers is left to `path-list`, unless its imaginary part lies beside it."""
    if path.is_dir():
        return False
    if (found := file_format(path)) is not text_matrix.FORMAT:
        return (
            found is not None or path.suffix.lower() in _SUFFIXES
        ) and not deepmimo_v3.recognises(path)
    return (
        path.suffix.lower() in _SUFFIXES
        or text_matrix.looks_complex(path)
        or bool(files_of_parts(path))
    )


def _level_db(values: np.ndarray) -> float:
    """The mean power of the values that are neither zero nor missing."""
    sizes = np.abs(values[np.isfinite(values)] / 2).astype(float)  # halved, so that none overflows
    if not (sizes := sizes[sizes > 0]).size:
        return 0.0
    peak = sizes.max()
    return float(20 * np.log10(peak) + 10 * np.log10(4 * np.mean((sizes / peak) ** 2)))
