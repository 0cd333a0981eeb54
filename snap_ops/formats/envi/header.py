"""The text header of an ENVI file."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Window
from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.files.raw import Coding, RawRaster
from snap_ops.formats.files.text import decode, read_bytes

# ENVI's codes for the real data types, and numpy's.
_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}


DATA_SUFFIXES = ("", ".img", ".bin", ".dat", ".raw", ".bsq", ".bil", ".bip", ".flt", ".slc")


@dataclass(frozen=True)
class Header:
    """A parsed header. The keys of `fields` are in lower case, and its values have no braces."""

    path: Path
    fields: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Header":
        text = re.sub(r"\r\n?", "\n", decode(read_bytes(path), path, fallback="latin-1")).strip()
        if not text.upper().startswith("ENVI"):
            raise InputError(f"{path} is not an ENVI header: it does not start with ENVI.")
        pairs = re.findall(r"^([^=\n;]+)=[^\S\n]*(\{[^{}]*\}|.*)", text, flags=re.MULTILINE)
        fields = {}
        for key, value in pairs:
            fields[" ".join(key.lower().split())] = value.strip().strip("{}").strip()
        return cls(path, fields)

    def integer(self, key: str, default: int | None = None) -> int:
        value = self.fields.get(key, "" if default is None else str(default))
        if not re.fullmatch(r"\+?[0-9]{1,18}", value):
            raise InputError(f"{self.path} has {value or 'nothing'} for '{key}'; it needs a whole number.")
        return int(value)

    def items(self, key: str) -> list[str]:
        return [item.strip() for item in self.fields.get(key, "").split(",") if item.strip()]

    def number(self, key: str, index: int = 0) -> float | None:
        """Return a field's value for the band at `index`, or None if the header lacks the field."""
        items = self.items(key)
        expected = 1 if key == "data ignore value" else self.integer("bands", 1)
        if len(items) not in (0, expected):
            raise InputError(f"{self.path} has {len(items)} values for '{key}': {self.fields[key]}.")
        try:
            return float(items[index]) if items else None
        except ValueError:
            raise InputError(f"{self.path} has {items[index]} for '{key}'; it needs a number.") from None

    @property
    def window(self) -> Window:
        return Window(0, 0, self.integer("samples"), self.integer("lines"))

    @property
    def data_path(self) -> Path:
        stem = self.path.with_suffix("")
        for suffix in DATA_SUFFIXES:
            for spelling in (suffix, suffix.upper()):
                candidate = stem.with_name(stem.name + spelling)
                if candidate.is_file():
                    return candidate
        raise InputError(f"{self.path} has no data file beside it, such as {stem.name}.img.")

    def raster(self, index: int, coding: Coding) -> RawRaster:
        """Return the band at an index from 0, after checking that the data file is long enough."""
        _, _, width, height = self.window
        count = self.integer("bands", 1)
        code = self.integer("data type")
        order = self.integer("byte order", 0)
        limits.check_raster(self.path, width, height, count)
        if code not in _TYPES or order > 1:
            raise InputError(
                f"{self.path} has data type {code} and byte order {order}; the real types {listing(_TYPES)} "
                "are read, in order 0 or 1."
            )
        # The number of samples from one band, one row and one pixel to the next.
        layouts = {
            "bsq": (width * height, width, 1),
            "bil": (width, width * count, 1),
            "bip": (1, width * count, count),
        }
        interleave = self.fields.get("interleave", "bsq").lower()
        if interleave not in layouts:
            raise InputError(f"{self.path} has interleave {interleave!r}; it must be bsq, bil or bip.")
        dtype = np.dtype("<>"[order] + _TYPES[code])
        band_stride, row_stride, pixel_stride = [step * dtype.itemsize for step in layouts[interleave]]
        offset = self.integer("header offset", 0) + index * band_stride
        raster = RawRaster(self.data_path, dtype, offset, row_stride, pixel_stride, coding)
        raster.check(self.window)
        return raster


def header_text(
    name: str, unit: str, shape: tuple[int, ...], dtype: np.dtype[Any], no_data: object = None
) -> str:
    """Return the header of a single big-endian band of shape (rows, columns)."""
    code = next(code for code, kind in _TYPES.items() if kind == dtype.str[1:])
    reserved = r"[{},\r\n]"
    name = re.sub(reserved, " ", name)
    unit = re.sub(reserved, " ", unit)
    fields = {
        "description": f"{{{name} - Unit: {unit}}}" if unit else f"{{{name}}}",
        "samples": shape[1],
        "lines": shape[0],
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": code,
        "interleave": "bsq",
        "byte order": 1,
        "band names": f"{{ {name} }}",
        "data ignore value": no_data,
    }
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items() if value is not None)
