"""Reading GeoTIFF, whether GDAL, SNAP or we wrote it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.formats.dimap.reader import DimapHeader
from snap_ops.formats.files.gdal import GdalRaster, dataset_geocoding, map_grids, open_dataset
from snap_ops.formats.files.raw import Coding
from snap_ops.formats.files.text import parse_xml
from snap_ops.formats.geotiff.snap_tie_points import snap_tie_points
from snap_ops.formats.geotiff.tiff import Tiff
from snap_ops.product.model import Band, ClassLabel, Product


def read_geotiff(path: Path) -> Product:
    tiff = Tiff(path)
    limits.check_raster(path, tiff.width, tiff.height, tiff.planes * tiff.interleaved)
    if tiff.is_complex:
        raise InputError(f"{path} holds complex pixels; open the SAFE product that it belongs to.")
    with open_dataset(path) as dataset:
        product = _from_snap_header(tiff, dataset.count) or _from_gdal(tiff, dataset)
        return replace(product, geocoding=snap_tie_points(path) or dataset_geocoding(dataset))


def _from_snap_header(tiff: Tiff, count: int) -> Product | None:
    text = tiff.snap_header.encode() if isinstance(tiff.snap_header, str) else tiff.snap_header
    if not isinstance(text, bytes) or b"<Dimap_Document" not in text:
        return None
    header = DimapHeader(parse_xml(text, f"SNAP's header in {tiff.path}"), tiff.path)
    product, infos = header.product(), header.band_infos
    if len(infos) != count:  # SNAP may or may not store its virtual bands
        infos = [info for info in infos if not header.band(info).expression]
    if len(infos) != count or (product.width, product.height) != (tiff.width, tiff.height):
        return None  # another program changed the raster and kept the tag
    bands = (
        replace(header.band(info), pixels=tiff.band(i, header.coding(info))) for i, info in enumerate(infos)
    )
    return product.with_bands(header.with_virtual_bands({band.name: band for band in bands}))


def _from_gdal(tiff: Tiff, dataset: Any) -> Product:
    names = [(description or "").strip() for description in dataset.descriptions]
    if not all(names) or len(set(names)) < len(names):
        names = [f"band_{index}" for index in dataset.indexes]
    bands = []
    for i, name in enumerate(names):
        coding = Coding(dataset.nodatavals[i], dataset.scales[i], dataset.offsets[i])
        has_mask = any(flag.name == "per_dataset" for flag in dataset.mask_flag_enums[i])
        pixels = GdalRaster(tiff.path, i + 1, coding, masked=True) if has_mask else tiff.band(i, coding)
        if dataset.colorinterp[i].name != "alpha":
            bands.append(Band(name, dataset.units[i] or "", "", _classes(dataset, i + 1), pixels))
    return Product(tiff.path.stem, tiff.width, tiff.height, tuple(bands), tie_points=map_grids(dataset))


def class_items(band: Band) -> dict[str, str]:
    """A band's classes as GDAL metadata, which stays in the file when its side file is lost."""
    return {f"CLASS_{value}": f"{name} #{bytes(colour).hex()}" for value, name, colour in band.classes}


def _classes(dataset: Any, index: int) -> tuple[ClassLabel, ...]:
    items = (f"{key}={text}" for key, text in dataset.tags(index).items())
    found = filter(None, (re.fullmatch(r"CLASS_(-?\d{1,9})=(.*) #([0-9a-f]{6})", item) for item in items))
    colours = ((int(match[1]), match[2], bytes.fromhex(match[3])) for match in found)
    return tuple(sorted(ClassLabel(value, name, (rgb[0], rgb[1], rgb[2])) for value, name, rgb in colours))
