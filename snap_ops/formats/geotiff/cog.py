"""Writing cloud-optimised GeoTIFF.

GDAL lays the file out, from a finished image. Its own overviews treat all bands alike, so the caller
supplies them: means for power, majorities for classes.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import SnapOpsError
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.files.gdal import bound_cache, plain_path
from snap_ops.formats.files.raw import RawRows
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.files.text import add, to_xml
from snap_ops.formats.geotiff.reader import class_items
from snap_ops.formats.geotiff.writer import history_items, sidecars, write_class_tables
from snap_ops.product.geocoding import MapGeocoding
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import CLASS_NO_DATA, Band, Product
from snap_ops.product.times import parse_time

BLOCK = 512
Xml = ElementTree.Element
LevelSink: TypeAlias = Callable[[int, str, int, Image], None]
"""Takes a level (0 is full size), a band's name, a first row and whole rows."""


def level_sizes(width: int, height: int) -> list[tuple[int, int]]:
    """The image's width and height, then each overview's, halved until one block holds it."""
    sizes = [(width, height)]
    while max(sizes[-1]) > BLOCK:
        sizes.append((math.ceil(sizes[-1][0] / 2), math.ceil(sizes[-1][1] / 2)))
    return sizes


@contextmanager
def cog_writer(product: Product, target: Path, threads: int) -> Iterator[LevelSink]:
    """A writer for a projected product. Every level of `level_sizes` must be filled."""
    dtype = np.dtype("u1" if all(band.fits_bytes for band in product.bands) else "<f4")
    sizes = level_sizes(product.width, product.height)
    with staged(target, sidecars(target)) as path, scratch_folder(target.parent) as folder:
        with ExitStack() as stack:
            rows = {
                (level, name): RawRows(stack.enter_context((folder / f"{level}-{i}.raw").open("wb")), dtype)
                for level in range(len(sizes))
                for i, name in enumerate(product.band_names, 1)
            }
            yield lambda level, name, top, values: rows[level, name].write(top, values)
        for level, size in enumerate(sizes):
            root = _raw_dataset(level, size, len(product.bands), dtype)
            if level == 0:
                _describe(root, product, len(sizes), dtype)
            (folder / f"{level}.vrt").write_text(to_xml(root), "ascii")
        plain = plain_path(folder / "0.vrt")
        _copy(plain, plain.with_name("map.tif"), threads, target)
        (folder / "map.tif").replace(path)
        _spell_nan_for_java(path)
        write_class_tables(product, path)


def _raw_dataset(level: int, size: tuple[int, int], count: int, dtype: np.dtype[Any]) -> Xml:
    root = Xml("VRTDataset", rasterXSize=str(size[0]), rasterYSize=str(size[1]))
    kind, no_data = ("Byte", CLASS_NO_DATA) if dtype.itemsize == 1 else ("Float32", "nan")
    for index in range(1, count + 1):
        band = add(root, "VRTRasterBand", dataType=kind, band=index, subClass="VRTRawRasterBand")
        add(band, "SourceFilename", f"{level}-{index}.raw", relativeToVRT=1)
        add(band, "ByteOrder", "LSB")
        add(band, "NoDataValue", no_data)
    return root


def _describe(root: Xml, product: Product, levels: int, dtype: np.dtype[Any]) -> None:
    assert isinstance(product.geocoding, MapGeocoding)
    a, b, c, d, e, f = product.geocoding.transform
    add(root, "SRS", product.geocoding.wkt)
    add(root, "GeoTransform", ", ".join(repr(float(number)) for number in (c, a, b, f, d, e)))
    _add_items(root, {**history_items(product), **_times(product)})
    for index, (xml, band) in enumerate(zip(root.findall("VRTRasterBand"), product.bands, strict=True), 1):
        add(xml, "Description", band.name)
        add(xml, "UnitType", band.unit)
        _add_items(xml, class_items(band))
        if dtype.itemsize == 1 and len(product.bands) == 1:  # a TIFF has room for one palette
            _add_palette(xml, band)
        for level in range(1, levels):
            overview = add(xml, "Overview")
            add(overview, "SourceFilename", f"{level}.vrt", relativeToVRT=1)
            add(overview, "SourceBand", index)


def _times(product: Product) -> dict[str, str]:
    names = {"ACQUISITION_START": "first_line_time", "ACQUISITION_STOP": "last_line_time"}
    texts = {key: product.metadata.get(f"{ABSTRACTED}/{name}") for key, name in names.items()}
    return {key: f"{parse_time(text).isoformat()}Z" for key, text in texts.items() if text}


def _add_items(parent: Xml, items: dict[str, str]) -> None:
    metadata = add(parent, "Metadata")
    for key, text in items.items():
        add(metadata, "MDI", text, key=key)


def _add_palette(parent: Xml, band: Band) -> None:
    colours = {label.value: label.colour for label in band.classes}
    add(parent, "ColorInterp", "Palette")
    table = add(parent, "ColorTable")
    for value in range(max(colours) + 1):
        red, green, blue = colours.get(value, (0, 0, 0))
        add(table, "Entry", c1=red, c2=green, c3=blue, c4=255)


def _copy(source: Path, path: Path, threads: int, target: Path) -> None:
    import rasterio.shutil
    import tifffile

    bound_cache()
    try:
        rasterio.shutil.copy(
            source,
            path,
            driver="COG",
            blocksize=BLOCK,
            compress="deflate",
            level=1,  # speckle does not compress further
            overviews="force_use_existing",
            bigtiff="if_safer",
            num_threads=threads,
        )
        # With several threads GDAL only logs a failed write.
        with tifffile.TiffFile(path) as file:
            pages = [page.aspage() for page in file.pages]
            end = max(max(map(sum, zip(p.dataoffsets, p.databytecounts, strict=True))) for p in pages)
            if end > path.stat().st_size or not all(all(page.databytecounts) for page in pages):
                raise ValueError("blocks are missing")
    except Exception as error:  # GDAL's errors share no public base class
        raise SnapOpsError(f"Cannot write {target}; is the disk full? ({error})") from error


def _spell_nan_for_java(path: Path) -> None:
    """SNAP cannot open a file whose no-data value is "nan". GDAL also reads "NaN"."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        tags = [page.aspage().tags.get("GDAL_NODATA") for page in file.pages]
        offsets = [tag.valueoffset for tag in tags if tag and tag.value == "nan"]
    with path.open("r+b") as stream:
        for offset in offsets:
            stream.seek(offset)
            stream.write(b"NaN")
