"""Files that are not read, named for what they are and with the way out."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path

import precobench as pb

_PYTORCH = (
    "a PyTorch file, which is a pickle and could run code. If you trust it, convert it: "
    'numpy.save("h.npy", torch.load(FILE, weights_only=True).numpy(force=True))'
)
_PICKLE = (
    "a Python pickle, which could run code and is never loaded. "
    "If you trust it, load it yourself and save the array with numpy.save"
)
_BY_START = {
    rb"(\xef\xbb\xbf)?version https://\S+/spec/v1": (
        "a Git LFS pointer, not the data. Fetch the data with: git lfs pull"
    ),
    rb"(/annex/objects/|[./]*\.git/annex/)": (
        "a git-annex pointer, not the data. Fetch the data with: git annex get"
    ),
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the data. Download the raw file instead",
    rb"(?s)\x80.(\x95.{8})?\x8a\x0a\x6c\xfc\x9c\x46": _PYTORCH,
    rb"\x80[\x02-\x05][^\0]|cnumpy\.|\([dl]p\d+\r?\n": _PICKLE,
    rb"(?s).{4}\0{4}\{\"": "a safetensors file. Save its array with numpy.save",
    rb"Octave-1-[LB]": "in Octave's binary format. Save it again with: save -v7 FILE",
    rb"CDF\x05": "in NetCDF's CDF-5 format. Convert it with: nccopy -k nc4 FILE NEW",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": (
        "compressed or an archive. Unpack it first"
    ),
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
}


def file_head(path: Path) -> bytes:
    """The first bytes of a file that is worth trying to read."""
    if path.is_dir():
        inside = sorted(each.name for each in path.glob("[!.]*") if each.is_file())
        example = f", such as {path / inside[0]}" if inside else ""
        raise pb.InputError(f"{path} is a folder. Name a file{example}.")
    if path.exists() and not path.is_file():
        raise pb.InputError(f"{path} is a pipe or a device. Save its data to a file.")
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise pb.InputError(f"Cannot read {path}: {error.strerror}.") from None
    if not head:
        raise pb.InputError(f"{path} is empty.")
    if what := _look_alike(path, head):
        raise pb.InputError(f"{path} is {what}.")
    return head


def _look_alike(path: Path, head: bytes) -> str:
    if head.startswith(b"PK\x03\x04"):
        with suppress(Exception), zipfile.ZipFile(path) as archive:  # its reader reports damage
            return _archive(archive.namelist())
        return ""
    found = next((what for start, what in _BY_START.items() if re.match(start, head)), "")
    return _PICKLE if path.suffix.lower() in (".pkl", ".pickle", ".joblib") and not found else found


def _archive(members: list[str]) -> str:
    if any(member.endswith("data.pkl") for member in members):
        return _PYTORCH
    if "xl/workbook.xml" in members or "content.xml" in members:
        return "a spreadsheet's workbook. Save the sheet as CSV"
    is_numpy = not members or any(member.endswith(".npy") for member in members)
    return "" if is_numpy else "a zip archive. Unpack it first"
