"""Writing GeoTIFF that both GDAL and SNAP read in full.

GDAL cannot write the tag in which SNAP looks for band names and metadata, so tifffile lays the file out.
"""

import html
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np

from snap_ops import __version__
from snap_ops.formats.dimap.header import dimap_header
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.files.raw import RawRows
from snap_ops.formats.files.text import add, to_xml
from snap_ops.formats.geotiff.reader import class_items
from snap_ops.formats.geotiff.tiff import SNAP_HEADER_TAG
from snap_ops.formats.sink import Sink
from snap_ops.product.geometry.geocoding import MapGeocoding, TiePointGeocoding
from snap_ops.product.model import CLASS_NO_DATA, Product
from snap_ops.product.times import acquisition_times

Tag: TypeAlias = tuple[int, Any, int, Any, bool]
"""A TIFF tag as tifffile takes it: the code, the field type, the count, the value, and whether to write it once."""

# More pixel data needs BigTIFF; this leaves room for the tags within 4 GiB.
CLASSIC_TIFF_BYTES = 2**32 - 2**28
_GDAL_METADATA = 42112
_GDAL_NO_DATA = 42113
_TIE_POINTS = 33922
_GEO_KEYS = 34735
# GeoTIFF's pixel scale, tie points, transformation, keys, and the keys' numbers and texts.
_GEO_TAGS = (33550, _TIE_POINTS, 34264, _GEO_KEYS, 34736, 34737)
# The name, GDAL's field type and GDAL's usage code of each column of a raster attribute table.
_CLASS_TABLE_COLUMNS = (("Value", 0, 5), ("Class", 2, 2), ("Red", 0, 6), ("Green", 0, 7), ("Blue", 0, 8))
# Version 1.1.0 with three keys: a geographic model, pixels as areas, EPSG:4326.
_WGS84_KEYS = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)


def sidecars(target: Path) -> list[str]:
    """Name the files that GDAL and QGIS keep beside a raster, and would wrongly apply to a new one of its name."""
    return [target.name + suffix for suffix in (".aux.xml", ".ovr", ".msk")]


@contextmanager
def geotiff_writer(product: Product, target: Path, big: bool = False) -> Iterator[Sink]:
    """Yield a sink that writes an uncompressed GeoTIFF. `big` asks for BigTIFF even if the image is small."""
    import tifffile

    dtype = sample_type(product)
    count = len(product.bands)
    colours = palette(product)
    band_bytes = product.width * product.height * dtype.itemsize
    tags: list[Tag] = [
        *gdal_tags(product),
        (SNAP_HEADER_TAG, "s", 0, dimap_header(product, target.stem, [dtype] * count), True),
    ]
    with staged(target, sidecars(target)) as path:
        layout = tifffile.imwrite(
            path,
            shape=(count, *product.window.shape) if count > 1 else product.window.shape,
            dtype=dtype,
            byteorder="<",
            bigtiff=big or band_bytes * count > CLASSIC_TIFF_BYTES,
            photometric="minisblack" if colours is None else "palette",
            colormap=colours,
            planarconfig="separate" if count > 1 else None,
            software=f"snap-ops {__version__}",
            metadata=None,
            extratags=tags,
            returnoffset=True,
        )
        assert layout is not None  # an uncompressed image is contiguous
        write_class_tables(product, path)
        with path.open("r+b") as file:
            data_start = layout[0]
            writers = {
                name: RawRows(file, dtype, data_start + index * band_bytes)
                for index, name in enumerate(product.band_names)
            }
            yield lambda name, top, values: writers[name].write(top, values)


def sample_type(product: Product) -> np.dtype[Any]:
    """Return the one type in which a TIFF stores all bands: bytes if every band fits them, or else float32."""
    return np.dtype("u1" if all(band.fits_bytes for band in product.bands) else "<f4")


def palette(product: Product) -> np.ndarray[Any, Any] | None:
    """Return the colour map as uint16 of shape (3, 256), or None unless the product is one band of bytes."""
    if len(product.bands) > 1 or not product.bands[0].fits_bytes:
        return None
    colours = np.zeros((3, 256), np.uint16)
    for label in product.bands[0].classes:
        colours[:, label.value] = 257 * np.array(label.colour)  # from 8 bits to 16
    return colours


def gdal_tags(product: Product, *, only_no_data: bool = False) -> list[Tag]:
    """Return the tags that hold the georeferencing, GDAL's metadata and the no-data value."""
    # SNAP parses this text in Java, which needs NaN in this spelling.
    no_data_text = "NaN" if sample_type(product).kind == "f" else str(CLASS_NO_DATA)
    no_data: Tag = (_GDAL_NO_DATA, "s", 0, no_data_text, True)
    if only_no_data:
        return [no_data]
    return [*_geo_tags(product), (_GDAL_METADATA, "s", 0, _gdal_metadata(product), True), no_data]


def _history_items(product: Product) -> dict[str, str]:
    """Return the processing history as GDAL metadata items."""
    return {f"HISTORY_{number:02d}": str(step) for number, step in enumerate(product.history, 1)}


def _escaped(text: str) -> str:
    """Escape a value once more than XML needs, because GDAL unescapes its metadata twice."""
    return html.escape(text, quote=False)


def _gdal_metadata(product: Product) -> str:
    root = ElementTree.Element("GDALMetadata")
    items = _history_items(product)
    times = acquisition_times(product.metadata)
    for name, time in zip(("ACQUISITION_START", "ACQUISITION_STOP"), times, strict=False):
        items[name] = f"{time.isoformat()}Z"
    for name, text in items.items():
        add(root, "Item", _escaped(text), name=name)
    for index, band in enumerate(product.bands):
        add(root, "Item", _escaped(band.name), name="DESCRIPTION", sample=index, role="description")
        if band.unit:
            add(root, "Item", _escaped(band.unit), name="UNITTYPE", sample=index, role="unittype")
        for name, text in class_items(band).items():
            add(root, "Item", _escaped(text), name=name, sample=index)
    return to_xml(root)


def write_class_tables(product: Product, path: Path) -> None:
    """Write class names and colours as raster attribute tables, in the .aux.xml where GDAL and QGIS look."""
    root = ElementTree.Element("PAMDataset")
    for index, band in enumerate(product.bands, 1):
        if not band.classes:
            continue
        band_element = add(root, "PAMRasterBand", band=index)
        table = add(band_element, "GDALRasterAttributeTable", tableType="thematic")
        for number, column in enumerate(_CLASS_TABLE_COLUMNS):
            definition = add(table, "FieldDefn", index=number)
            for tag, text in zip(("Name", "Type", "Usage"), column, strict=True):
                add(definition, tag, text)
        for number, label in enumerate(band.classes):
            row = add(table, "Row", index=number)
            for cell in (label.value, label.name, *label.colour):
                add(row, "F", cell)
    if len(root):
        path.with_name(f"{path.name}.aux.xml").write_text(to_xml(root), "ascii")


def _geo_tags(product: Product) -> list[Tag]:
    geocoding = product.geocoding
    if isinstance(geocoding, TiePointGeocoding):
        xs = _nodes(product.width, geocoding.latitude.step_x)
        ys = _nodes(product.height, geocoding.latitude.step_y)
        x, y = np.meshgrid(xs, ys)
        longitude, latitude = geocoding.lonlat(x, y)
        z = 0 * x
        points = np.stack([x, y, z, longitude, latitude, z], axis=-1).ravel().tolist()
        return [
            (_TIE_POINTS, "d", len(points), points, True),
            (_GEO_KEYS, "H", len(_WGS84_KEYS), _WGS84_KEYS, True),
        ]
    return _map_tags(geocoding) if geocoding else []


def _nodes(size: int, step: float) -> np.ndarray[Any, Any]:
    """Spread 4 to 50 tie points evenly along one side of the image. A subset's own grid reaches far outside it."""
    count = int(np.clip(round(size / step) + 1, 4, 50))
    return np.linspace(0.5, max(size - 0.5, 1), count)


def _map_tags(geocoding: MapGeocoding) -> list[Tag]:
    """Let GDAL encode the projection in a one-pixel file, and take its tags."""
    import rasterio
    import tifffile

    profile = {"crs": geocoding.wkt, "transform": rasterio.Affine(*geocoding.transform)}
    with rasterio.MemoryFile() as memory:
        memory.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", **profile).close()
        with tifffile.TiffFile(io.BytesIO(memory.read())) as file:
            tags: list[Tag] = []
            for tag in file.pages.first.tags:
                if tag.code in _GEO_TAGS:
                    is_text = tag.dtype == 2
                    value = tag.value if is_text else np.ravel(tag.value).tolist()
                    tags.append((tag.code, tag.dtype, tag.count, value, True))
            return tags
