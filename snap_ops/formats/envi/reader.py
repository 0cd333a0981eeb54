"""Reading ENVI: a raw file beside a text header. BEAM-DIMAP and PolSARpro store their bands this way too."""

import logging
import re
import uuid
from dataclasses import replace
from functools import partial
from pathlib import Path

from snap_ops.algorithms.core.backscatter import Backscatter
from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.formats.envi import polsarpro
from snap_ops.formats.envi.header import DATA_SUFFIXES, Header
from snap_ops.formats.files.gdal import open_dataset
from snap_ops.formats.files.gdal_geocoding import dataset_geocoding
from snap_ops.formats.files.raw import Coding
from snap_ops.formats.files.text import decode, read_bytes
from snap_ops.formats.raster.reader import read_raster
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.model import Band, Product
from snap_ops.product.times import tagged_period, with_acquisition

log = logging.getLogger(__name__)

_GEOREFERENCING_KEYS = ("map info", "projection info", "coordinate system string", "geo points")


def header_of(path: Path) -> Path | None:
    """Return the header of a data file, the path itself if it is a header, or None if there is no header.

    For an element of a PolSARpro matrix, return the folder's config.txt. As in SNAP, that opens the whole matrix.
    """
    own = _own_header(path)
    in_matrix = path.name == polsarpro.CONFIG or polsarpro.is_matrix_file(path)
    config = polsarpro.config_in(path.parent) if in_matrix else None
    return config or own


def _own_header(path: Path) -> Path | None:
    for base in (path.name, path.stem):
        for suffix in (".hdr", ".HDR"):
            candidate = path.with_name(base + suffix)
            if candidate.is_file():
                return candidate
    return None


def is_plain(header: Path) -> bool:
    """Whether `read_envi` can read this header. Complex samples and ESRI's headers are left to GDAL."""
    if header.name == polsarpro.CONFIG:
        return True
    text = decode(read_bytes(header), header, fallback="latin-1")
    return not re.search(r"(?im)^\s*(data type\s*=\s*[69]\s*$|nrows\s)", text)


def read_with_gdal(header: Path) -> Product:
    """Open the data file of a header through GDAL."""
    return read_raster(Header(header, {}).data_path)


def headers_in(folder: Path) -> list[Path]:
    """List the ENVI headers of a folder, or just its config.txt if the folder is PolSARpro's."""
    if config := polsarpro.config_in(folder):
        return [config]
    return sorted(p for p in folder.iterdir() if p.suffix.lower() == ".hdr" and not p.name.startswith("."))


def read_envi(name: str, paths: list[Path]) -> Product:
    """Open the files of one or more headers as one product. They must all have the same size."""
    if paths[0].name == polsarpro.CONFIG:
        return _read_polsarpro(polsarpro.Config.read(paths[0]))
    headers = [Header.read(path) for path in paths]
    first = headers[0]
    if other := next((header for header in headers if header.window != first.window), None):
        raise InputError(f"{first.path} and {other.path.name} differ in size; open one of them instead.")
    band_headers = {band: header for header in headers for band in _bands(header)}
    product = Product(name, *first.window[2:], tuple(band_headers), geocoding=_geocoding(first))
    product = replace(product, metadata=with_acquisition(product.metadata, tagged_period(first.fields)))
    # SNAP writes 0 for no-data in decibels, and does not say so in the header.
    undeclared = [band for band, header in band_headers.items() if not header.items("data ignore value")]
    bands = [_without_fill(product, band) if band in undeclared else band for band in product.bands]
    return product.with_bands(bands)


def _without_fill(product: Product, band: Band) -> Band:
    """Read the undeclared fill of a backscatter band in dB as no-data. Other bands are returned as they are."""
    if not (units.is_backscatter(band) and units.declared_scale(band) == "dB"):
        return band
    image = Backscatter(f"Band {band.name}", product.window, partial(product.read, band.name), "dB")
    return replace(band, pixels=image.stored)


def _read_polsarpro(config: polsarpro.Config) -> Product:
    """Open a PolSARpro folder. A damaged matrix file is an error, and any other damaged file is left out."""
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
    """Return the file's own header, or else one for little-endian float32. A complex file counts as two bands."""
    size = f"{config.width} x {config.height}"
    is_complex = bool(polsarpro.channel(path))
    if own := _own_header(path):
        header = Header.read(own)
        if header.window[2:] != (config.width, config.height):
            raise InputError(f"{own} does not have the {size} pixels that {config.path.name} states.")
    else:
        found = path.stat().st_size
        needed = config.width * config.height * (8 if is_complex else 4)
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
    """Name the bands after their file, because a header often has the band name of a file that it was copied from."""
    bands = _bands(header)
    if (channel := polsarpro.channel(path)) and len(bands) == 2:
        real, imaginary = bands
        return [
            replace(real, name=f"i_{channel}", unit="real"),
            replace(imaginary, name=f"q_{channel}", unit="imaginary"),
        ]
    if len(bands) == 1:
        return [replace(bands[0], name=path.stem, unit=bands[0].unit or polsarpro.unit(path.stem))]
    return bands


def _bands(header: Header) -> list[Band]:
    count = header.integer("bands", 1)
    names = header.items("band names")
    limits.check_raster(header.path, *header.window[2:], count)
    if len(names) != count or names == ["Band 1"]:
        stem = header.data_path.stem if header.data_path.suffix.lower() in DATA_SUFFIXES else header.path.stem
        names = [stem] if count == 1 else [f"{stem}_{i + 1}" for i in range(count)]
    unit = re.search(r"Unit: (\S+)", header.fields.get("description", ""))  # as SNAP writes it
    bands = []
    for index, name in enumerate(names):
        gain = header.number("data gain values", index)
        offset = header.number("data offset values", index)
        coding = Coding(header.number("data ignore value"), 1 if gain is None else gain, offset or 0)
        bands.append(
            Band(name.removesuffix(".bin"), unit[1] if unit else "", pixels=header.raster(index, coding))
        )
    return bands


def _geocoding(header: Header) -> Geocoding | None:
    """Let GDAL interpret the header's georeferencing fields, if it has any."""
    if not {"map info", "geo points"} & header.fields.keys():
        return None
    from rasterio.io import MemoryFile

    # GDAL reads only plain ASCII headers, so it gets a clean one, for an image of two pixels.
    kept = "".join(
        f"{key} = {{{' '.join(header.fields[key].split())}}}\n"
        for key in _GEOREFERENCING_KEYS
        if key in header.fields
    )
    text = f"ENVI\nsamples = 2\nlines = 1\nbands = 1\ndata type = 1\n{kept}"
    folder = uuid.uuid4().hex
    with (
        MemoryFile(text.encode("ascii", "replace"), folder, "place.hdr"),
        MemoryFile(b"\0\0", folder, "place.img") as image,
        open_dataset(image.name, "ENVI") as dataset,
    ):
        return dataset_geocoding(dataset, (header.window.width, header.window.height))
