"""ENVI: a raw file beside a text header. BEAM-DIMAP and PolSARpro keep their bands this way too."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.errors import InputError, listing
from snap_ops.formats import limits, polsarpro
from snap_ops.formats.gdal import dataset_geocoding, open_dataset
from snap_ops.formats.raw import Coding, RawRaster
from snap_ops.formats.text import decode, read_bytes
from snap_ops.product.geocoding import Geocoding
from snap_ops.product.model import Band, Product
from snap_ops.product.units import declared_scale
from snap_ops.product.window import Window

log = logging.getLogger(__name__)

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_DATA_SUFFIXES = ("", ".img", ".bin", ".dat", ".raw", ".bsq", ".bil", ".bip")


@dataclass(frozen=True)
class Header:
    path: Path
    fields: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Header":
        text = re.sub(r"\r\n?", "\n", decode(read_bytes(path), path, fallback="latin-1")).strip()
        if not text.upper().startswith("ENVI"):
            raise InputError(f"{path} is not an ENVI header: it does not start with ENVI.")
        pairs = re.findall(r"^([^=\n;]+)=[^\S\n]*(\{[^{}]*\}|.*)", text, flags=re.MULTILINE)
        return cls(
            path, {" ".join(key.lower().split()): value.strip().strip("{}").strip() for key, value in pairs}
        )

    def integer(self, key: str, default: int | None = None) -> int:
        value = self.fields.get(key, "" if default is None else str(default))
        if not re.fullmatch(r"\+?[0-9]{1,18}", value):
            raise InputError(f"{self.path} has {value or 'nothing'} for '{key}'; it needs a whole number.")
        return int(value)

    def items(self, key: str) -> list[str]:
        return [item.strip() for item in self.fields.get(key, "").split(",") if item.strip()]

    def number(self, key: str, index: int = 0) -> float | None:
        items = self.items(key)
        if len(items) not in (0, 1 if key == "data ignore value" else self.integer("bands", 1)):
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
        names = (stem.name + spelling for suffix in _DATA_SUFFIXES for spelling in (suffix, suffix.upper()))
        if found := next((path for name in names if (path := stem.with_name(name)).is_file()), None):
            return found
        raise InputError(f"{self.path} has no data file beside it, such as {stem.name}.img.")

    def raster(self, index: int, coding: Coding) -> RawRaster:
        """The band at an index from 0, checked against the file's size."""
        _, _, width, height = self.window
        count, code, order = (
            self.integer("bands", 1),
            self.integer("data type"),
            self.integer("byte order", 0),
        )
        limits.check_raster(self.path, width, height, count)
        if code not in _TYPES or order > 1:
            raise InputError(
                f"{self.path} has data type {code} and byte order {order}; the real types {listing(_TYPES)} "
                "are read, in order 0 or 1."
            )
        layouts = {
            "bsq": (width * height, width, 1),
            "bil": (width, width * count, 1),
            "bip": (1, width * count, count),
        }
        interleave = self.fields.get("interleave", "bsq").lower()
        if interleave not in layouts:
            raise InputError(f"{self.path} has interleave {interleave!r}; it must be bsq, bil or bip.")
        dtype = np.dtype("<>"[order] + _TYPES[code])
        band, row, pixel = (stride * dtype.itemsize for stride in layouts[interleave])
        offset = self.integer("header offset", 0) + index * band
        raster = RawRaster(self.data_path, dtype, offset, row, pixel, coding)
        raster.check(self.window)
        return raster


def header_of(path: Path) -> Path | None:
    """The header that belongs to a data file, or the path itself if it is one.

    For an element of a PolSARpro matrix that is the folder's config.txt: as in SNAP, it opens them all.
    """
    own = _own_header(path)
    in_matrix = path.name == polsarpro.CONFIG or polsarpro.is_matrix_file(path)
    return (polsarpro.config_in(path.parent) if in_matrix else None) or own


def _own_header(path: Path) -> Path | None:
    candidates = (base + suffix for base in (path.name, path.stem) for suffix in (".hdr", ".HDR"))
    return next((found for name in candidates if (found := path.with_name(name)).is_file()), None)


def headers_in(folder: Path) -> list[Path]:
    """The ENVI headers of a folder, or just its config.txt if it is PolSARpro's."""
    if config := polsarpro.config_in(folder):
        return [config]
    return sorted(p for p in folder.iterdir() if p.suffix.lower() == ".hdr" and not p.name.startswith("."))


def read_envi(name: str, paths: list[Path]) -> Product:
    """One product from one header, or from all those of a folder."""
    if paths[0].name == polsarpro.CONFIG:
        return _read_polsarpro(polsarpro.Config.read(paths[0]))
    headers = [Header.read(path) for path in paths]
    first = headers[0]
    if other := next((header for header in headers if header.window != first.window), None):
        raise InputError(f"{first.path} and {other.path.name} differ in size; open one of them instead.")
    bands = tuple(band for header in headers for band in _bands(header))
    return Product(name, *first.window[2:], bands, geocoding=_geocoding(first))


def _read_polsarpro(config: polsarpro.Config) -> Product:
    """The matrix must be sound. Results that PolSARpro left beside it are read if they fit."""
    limits.check_raster(config.path, config.width, config.height)
    folder = config.path.parent
    bands: list[Band] = []
    headers = []
    for path in polsarpro.rasters_in(folder):
        try:
            header = _polsarpro_header(config, path)
            bands += _polsarpro_bands(header, path)
            headers.append(header)
        except InputError as error:
            if polsarpro.is_matrix_file(path):
                raise
            log.warning("%s It is left out.", error)
    if not bands:
        raise InputError(f"No file in {folder} has the size that {config.path.name} states.")
    return Product(
        folder.resolve().name, config.width, config.height, tuple(bands), geocoding=_geocoding(headers[0])
    )


def _polsarpro_header(config: polsarpro.Config, path: Path) -> Header:
    """The file's own header, or else one for little-endian float32. A complex file counts as two bands."""
    size = f"{config.width} x {config.height}"
    is_complex = bool(polsarpro.channel(path))
    if own := _own_header(path):
        header = Header.read(own)
        if header.window[2:] != (config.width, config.height):
            raise InputError(f"{own} does not have the {size} pixels that {config.path.name} states.")
    else:
        found, needed = path.stat().st_size, config.width * config.height * (8 if is_complex else 4)
        if found != needed:
            raise InputError(
                f"{path} has {found:,} bytes, but {config.path.name} states {size} pixels: {needed:,}."
            )
        fields = {"samples": config.width, "lines": config.height, "data type": 6 if is_complex else 4}
        header = Header(
            path.with_name(f"{path.name}.hdr"), {key: str(value) for key, value in fields.items()}
        )
    if is_complex and header.integer("data type") == 6:
        return replace(header, fields=header.fields | {"data type": "4", "bands": "2", "interleave": "bip"})
    return header


def _polsarpro_bands(header: Header, path: Path) -> list[Band]:
    """Named after the file: a header's band name is often that of the file it was copied from."""
    bands = _bands(header)
    if (channel := polsarpro.channel(path)) and len(bands) == 2:
        parts = zip(bands, "iq", ("real", "imaginary"), strict=True)
        return [replace(band, name=f"{part}_{channel}", unit=unit) for band, part, unit in parts]
    if len(bands) == 1:
        return [replace(bands[0], name=path.stem, unit=bands[0].unit or polsarpro.unit(path.stem))]
    return bands


def _bands(header: Header) -> list[Band]:
    count, names = header.integer("bands", 1), header.items("band names")
    limits.check_raster(header.path, *header.window[2:], count)
    if len(names) != count or names == ["Band 1"]:
        stem = (
            header.data_path.stem if header.data_path.suffix.lower() in _DATA_SUFFIXES else header.path.stem
        )
        names = [stem] if count == 1 else [f"{stem}_{i + 1}" for i in range(count)]
    unit = re.search(r"Unit: (\S+)", header.fields.get("description", ""))  # as SNAP writes it
    bands = []
    for index, name in enumerate(names):
        gain, offset = (header.number(f"data {what} values", index) for what in ("gain", "offset"))
        coding = Coding(_no_data(header, name), 1 if gain is None else gain, offset or 0)
        bands.append(
            Band(name.removesuffix(".bin"), unit[1] if unit else "", pixels=header.raster(index, coding))
        )
    return bands


def _no_data(header: Header, name: str) -> float | None:
    """SNAP writes 0 for no-data in float decibels, and does not say so in the header."""
    stated = header.number("data ignore value")
    float_db = header.integer("data type") in (4, 5) and declared_scale(Band(name)) == "dB"
    return 0.0 if stated is None and float_db else stated


def _geocoding(header: Header) -> Geocoding | None:
    if not {"map info", "geo points"} & header.fields.keys():
        return None
    with open_dataset(header.data_path, "ENVI") as dataset:
        return dataset_geocoding(dataset)


def header_text(
    name: str, unit: str, shape: tuple[int, ...], dtype: np.dtype[Any], no_data: object = None
) -> str:
    """The header of a single big-endian band."""
    code = next(code for code, kind in _TYPES.items() if kind == dtype.str[1:])
    name, unit = (re.sub(r"[{},\r\n]", " ", text) for text in (name, unit))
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
