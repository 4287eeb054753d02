"""What `precobench inspect` says of a file of arrays."""

from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays import ArrayFile, doubts, file_format, text_matrix
from precobench_plugins.scenarios.readers.arrays.channels import AXES_HELP, files_of_parts
from precobench_plugins.scenarios.readers.arrays.choice import Choice, candidates
from precobench_plugins.scenarios.readers.arrays.contents import joined
from precobench_plugins.scenarios.readers.paths import deepmimo_v3, qd_realization, raymobtime

CONVENTIONS = '"y=Hx" if the rows multiply the signal as they are, "y=h^Hx" if conjugated'
_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".nc")
_USUAL_DB = (-35, 20)  # of one coefficient: from unit gain over 4096 antennas, upwards
_MOST_SHIFT_DB = 170  # power_db stops at 200
_MOST_TRIED = 8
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
        found, values = _likeliest_first(file)
        (name, imaginary, _), variable = found[0], file.variables[found[0].variable]
        listing, shape = file.listing(), variable.shape
        remarks = [file.remark, variable.remark, doubts.of_ray_gains(file, name)]

    artefacts, is_complex = pb.Artefacts.find(values), np.iscomplexobj(values)
    remarks += [artefacts.fill_doubt(values, name), artefacts.offset_doubt(name)]
    values = artefacts.without_fills(values)
    lost = values.size - np.count_nonzero(np.isfinite(values))
    level = _level_db(values - artefacts.offset if artefacts.offset else values)
    shift = 0 if _USUAL_DB[0] <= level <= _USUAL_DB[1] else -10 * round(level / 10)
    is_extreme = abs(shift) > _MOST_SHIFT_DB
    parameters = {
        "file": file.path,
        "variable": name,
        "imaginary": imaginary,
        "imaginary_file": apart[1] if apart and not imaginary else None,
        "axes": ",".join(variable.axis_names if file.format.names_roles else "?" * len(shape)),
        "convention": "?",
        "serving": "all" * (file.format.names_roles and "station" in variable.axis_names),
        "leave_out_nan": bool(lost),
        "fill_value": artefacts.fills and doubts.fill_setting(artefacts.fills),
        "remove_offset": artefacts.offset and doubts.offset_setting(artefacts.offset, is_complex),
        "normalize": is_extreme,
    }
    lines = [listing, f"A coefficient of {name} has a mean power of {level:.1f} dB."]
    lines += filter(None, remarks)
    lines += [_SCALED] if shift else []
    lines += [] if apart or not _is_real(values) else [_REAL + _PARTS * (2 in shape)]
    others = ", ".join(each.variable for each in found[1:4])
    return pb.FileSummary(
        description="\n".join(lines),
        parameters={key: value for key, value in parameters.items() if value},
        comments={
            "variable": f"the likeliest; check that it is not {others}" if others else "",
            "axes": f"{shape}: {AXES_HELP}",
            "convention": CONVENTIONS,
            "serving": 'or "clusters" or "strongest"; with pilots = 10, users share 10 pilots',
            "leave_out_nan": f"{lost:,} values are NaN, infinite or fill values",
            "fill_value": "delete this if it is data",
            "remove_offset": "an estimate; put the exact one if you know it",
        },
        power_db=tuple(step + shift * (not is_extreme) for step in (0, 10, 20, 30)),
    )


def _likeliest_first(file: ArrayFile) -> tuple[list[Choice], np.ndarray]:
    """The candidates and the values of the first. Rounding makes many a real result complex."""
    real: set[str] = set()
    while found := candidates(file, real):
        name, imaginary, _ = found[0]
        values = file.read_channels(name)
        values = joined(values, file.read_channels(imaginary)) if imaginary else values
        is_mistyped = np.iscomplexobj(values) and _is_real(values)
        if not is_mistyped or name in real or len(real) == _MOST_TRIED:
            return found, values
        real.add(name)
    raise pb.InputError(f"No variable could be a channel. {file.listing()}")


def _is_real(values: np.ndarray) -> bool:
    if not np.iscomplexobj(values):
        return True
    rounding = 100 * np.finfo(values.dtype).eps
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite.real)  # a result near zero has the rounding of the others
    typical = (
        np.quantile(sizes[:: len(sizes) // 1000 + 1], 0.5, method="lower") if len(sizes) else 0
    )
    return not np.any(np.abs(finite.imag) > rounding * np.maximum(sizes, typical))


def _holds_arrays(path: Path) -> bool:
    """A table of real numbers is left to `path-list`, unless its imaginary part lies beside it."""
    if path.is_dir():
        return False
    if (found := file_format(path)) is not text_matrix.FORMAT:
        is_known = found is not None or path.suffix.lower() in _SUFFIXES
        return is_known and not (deepmimo_v3.recognises(path) or raymobtime.recognises(path))
    if qd_realization.recognises(path):
        return False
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
