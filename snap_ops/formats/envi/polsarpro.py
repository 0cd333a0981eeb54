"""What PolSARpro's folders mean: config.txt gives the size of raw .bin files, which are named by content."""

import re
from dataclasses import dataclass
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.files.text import decode, read_bytes

CONFIG = "config.txt"
_ELEMENT = re.compile(r"([CT])([1-6])([1-6])(?:_(real|imag))?")
_CHANNELS = {"s11": "HH", "s12": "HV", "s21": "VH", "s22": "VV"}
_DUAL_CHANNELS = {"s11": "HH", "s21": "HV", "s12": "VH", "s22": "VV"}  # a pair shares what was transmitted


@dataclass(frozen=True)
class Config:
    path: Path
    width: int
    height: int

    @classmethod
    def read(cls, path: Path) -> "Config":
        text = _text(path)
        sizes = [
            re.search(rf"^\s*{key}\s+([0-9]{{1,18}})\s*$", text, re.I | re.M) for key in ("Ncol", "Nrow")
        ]
        if not (sizes[0] and sizes[1]):
            raise InputError(f"{path} must have a whole number on the line after Nrow, and after Ncol.")
        return cls(path, int(sizes[0][1]), int(sizes[1][1]))


def config_in(folder: Path) -> Path | None:
    """The folder's config.txt, if it is PolSARpro's and has rasters beside it."""
    path = folder / CONFIG
    return path if path.is_file() and rasters_in(folder) and "nrow" in _text(path).lower() else None


def rasters_in(folder: Path) -> list[Path]:
    """The matrix first, row by row and real before imaginary: SNAP goes by that order."""
    files = [p for p in folder.iterdir() if p.suffix.lower() == ".bin" and not p.name.startswith(".")]
    return sorted(files, key=lambda path: (not is_matrix_file(path), path.stem.replace("_real", "_")))


def is_matrix_file(path: Path) -> bool:
    """Whether a data file, or its header, is an element of a scattering, covariance or coherency matrix."""
    name = path.name.partition(".")[0]
    return bool(_ELEMENT.fullmatch(name)) or name in _CHANNELS


def channel(path: Path) -> str:
    """The polarisation of a file of complex samples, or an empty string for any other file."""
    quad = all(path.with_stem(name).is_file() for name in ("s12", "s21"))
    return (_CHANNELS if quad else _DUAL_CHANNELS).get(path.stem, "")


def unit(name: str) -> str:
    """SNAP's unit for a matrix element, or an empty string for any other band."""
    element = _ELEMENT.fullmatch(name)
    return {"real": "real", "imag": "imaginary"}.get(element[4], "intensity") if element else ""


def _text(path: Path) -> str:
    return decode(read_bytes(path), path, fallback="latin-1")
