"""PolSARpro's folders: raw .bin files that are named after matrix elements, and a config.txt with their size."""

import re
from dataclasses import dataclass
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.files.text import decode, read_bytes

CONFIG = "config.txt"
# An element of a covariance (C) or coherency (T) matrix, such as C11 or T12_real.
_ELEMENT = re.compile(r"([CT])([1-6])([1-6])(?:_(real|imag))?")
# The elements of the scattering matrix in quad-pol data.
_CHANNELS = {"s11": "HH", "s12": "HV", "s21": "VH", "s22": "VV"}
# In dual-pol data, the two channels share the transmitted polarisation.
_DUAL_CHANNELS = {"s11": "HH", "s21": "HV", "s12": "VH", "s22": "VV"}


@dataclass(frozen=True)
class Config:
    """The image size that a config.txt states, in pixels."""

    path: Path
    width: int
    height: int

    @classmethod
    def read(cls, path: Path) -> "Config":
        text = _text(path)
        width = _size_after("Ncol", text)
        height = _size_after("Nrow", text)
        if width is None or height is None:
            raise InputError(f"{path} must have a whole number on the line after Nrow, and after Ncol.")
        return cls(path, width, height)


def _size_after(key: str, text: str) -> int | None:
    match = re.search(rf"^\s*{key}\s+([0-9]{{1,18}})\s*$", text, re.I | re.M)
    return int(match[1]) if match else None


def config_in(folder: Path) -> Path | None:
    """Return the folder's config.txt, if it is PolSARpro's and has rasters beside it."""
    path = folder / CONFIG
    return path if path.is_file() and rasters_in(folder) and "nrow" in _text(path).lower() else None


def rasters_in(folder: Path) -> list[Path]:
    """List the .bin files in the order that SNAP relies on: the matrix first, by rows, and real before imaginary."""
    files = [p for p in folder.iterdir() if p.suffix.lower() == ".bin" and not p.name.startswith(".")]
    return sorted(files, key=lambda path: (not is_matrix_file(path), path.stem.replace("_real", "_")))


def is_matrix_file(path: Path) -> bool:
    """Whether a data file, or its header, is an element of a scattering, covariance or coherency matrix."""
    name = path.name.partition(".")[0]
    return bool(_ELEMENT.fullmatch(name)) or name in _CHANNELS


def channel(path: Path) -> str:
    """Return the polarisation of a scattering matrix file, or an empty string for any other file."""
    is_quad_pol = all(path.with_stem(name).is_file() for name in ("s12", "s21"))
    return (_CHANNELS if is_quad_pol else _DUAL_CHANNELS).get(path.stem, "")


def unit(name: str) -> str:
    """Return SNAP's unit for a matrix element, or an empty string for any other band."""
    element = _ELEMENT.fullmatch(name)
    if not element:
        return ""
    part = element[4]  # diagonal elements have none
    return {"real": "real", "imag": "imaginary"}.get(part, "intensity")


def _text(path: Path) -> str:
    return decode(read_bytes(path), path, fallback="latin-1")
