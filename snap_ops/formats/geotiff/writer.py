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
CLASSIC_TIFF_BYTES = 2**32 - 2**28
_GDAL_METADATA, _GDAL_NO_DATA, _TIE_POINTS, _GEO_KEYS = 42112, 42113, 33922, 34735
_GEO_TAGS = (33550, _TIE_POINTS, 34264, _GEO_KEYS, 34736, 34737)
# Version 1.1.0 with three keys: a geographic model, pixels as areas, EPSG:4326.
_WGS84_KEYS = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)


def sidecars(target: Path) -> list[str]:
    """Files that GDAL and QGIS keep beside a raster, and would trust for a new one of the same name."""
    return [target.name + suffix for suffix in (".aux.xml", ".ovr", ".msk")]


@contextmanager
def geotiff_writer(product: Product, target: Path, big: bool = False) -> Iterator[Sink]:
    import tifffile

    dtype, count, colours = sample_type(product), len(product.bands), palette(product)

    plane = product.width * product.height * dtype.itemsize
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
            bigtiff=big or plane * count > CLASSIC_TIFF_BYTES,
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
            rows = {
                name: RawRows(file, dtype, layout[0] + i * plane) for i, name in enumerate(product.band_names)
            }
            yield lambda name, top, values: rows[name].write(top, values)


def sample_type(product: Product) -> np.dtype[Any]:
    """A TIFF's bands share one."""
    return np.dtype("u1" if all(band.fits_bytes for band in product.bands) else "<f4")


def palette(product: Product) -> np.ndarray[Any, Any] | None:
    """Red, green and blue of each byte. A TIFF has room for one band's."""
    if len(product.bands) > 1 or not product.bands[0].fits_bytes:
        return None
    colours = np.zeros((3, 256), np.uint16)
    for label in product.bands[0].classes:
        colours[:, label.value] = 257 * np.array(label.colour)
    return colours


def gdal_tags(product: Product, *, only_no_data: bool = False) -> list[Tag]:
    """The no-data value, the place, and what GDAL calls metadata."""
    mark = "NaN" if sample_type(product).kind == "f" else str(CLASS_NO_DATA)  # as Java spells it
    no_data: Tag = (_GDAL_NO_DATA, "s", 0, mark, True)
    return (
        [no_data]
        if only_no_data
        else [*_geo_tags(product), (_GDAL_METADATA, "s", 0, _gdal_metadata(product), True), no_data]
    )


def _history_items(product: Product) -> dict[str, str]:
    """The history as GDAL metadata."""
    return {f"HISTORY_{number:02d}": str(step) for number, step in enumerate(product.history, 1)}


def _escaped(text: str) -> str:
    return html.escape(text, quote=False)


def _gdal_metadata(product: Product) -> str:
    root = ElementTree.Element("GDALMetadata")
    # GDAL unescapes these values twice.
    times = zip(("ACQUISITION_START", "ACQUISITION_STOP"), acquisition_times(product.metadata), strict=False)
    for name, text in (
        _history_items(product) | {key: f"{time.isoformat()}Z" for key, time in times}
    ).items():
        add(root, "Item", _escaped(text), name=name)
    for index, band in enumerate(product.bands):
        add(root, "Item", _escaped(band.name), name="DESCRIPTION", sample=index, role="description")
        if band.unit:
            add(root, "Item", _escaped(band.unit), name="UNITTYPE", sample=index, role="unittype")
        for name, text in class_items(band).items():
            add(root, "Item", _escaped(text), name=name, sample=index)
    return to_xml(root)


def write_class_tables(product: Product, path: Path) -> None:
    """Class names and colours as attribute tables, in the side file where GDAL and QGIS look for them."""
    root = ElementTree.Element("PAMDataset")
    for index, band in enumerate(product.bands, 1):
        if not band.classes:
            continue
        table = add(add(root, "PAMRasterBand", band=index), "GDALRasterAttributeTable", tableType="thematic")
        columns = (("Value", 0, 5), ("Class", 2, 2), ("Red", 0, 6), ("Green", 0, 7), ("Blue", 0, 8))
        for number, column in enumerate(columns):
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
    located = product.geocoding
    if isinstance(located, TiePointGeocoding):
        x, y = np.meshgrid(
            _nodes(product.width, located.latitude.step_x), _nodes(product.height, located.latitude.step_y)
        )
        points = np.stack([x, y, 0 * x, *located.lonlat(x, y), 0 * x], axis=-1).ravel().tolist()
        return [
            (_TIE_POINTS, "d", len(points), points, True),
            (_GEO_KEYS, "H", len(_WGS84_KEYS), _WGS84_KEYS, True),
        ]
    return _map_tags(located) if located else []


def _nodes(size: int, step: float) -> np.ndarray[Any, Any]:
    """Even positions over the image itself: a subset's own grid reaches far outside it."""
    return np.linspace(0.5, max(size - 0.5, 1), int(np.clip(round(size / step) + 1, 4, 50)))


def _map_tags(located: MapGeocoding) -> list[Tag]:
    """Let GDAL encode the projection in a one-pixel file, and take its tags."""
    import rasterio
    import tifffile

    profile = {"crs": located.wkt, "transform": rasterio.Affine(*located.transform)}
    with rasterio.MemoryFile() as memory:
        memory.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", **profile).close()
        with tifffile.TiffFile(io.BytesIO(memory.read())) as file:
            tags = [tag for tag in file.pages.first.tags if tag.code in _GEO_TAGS]
            return [
                (
                    tag.code,
                    tag.dtype,
                    tag.count,
                    np.ravel(tag.value).tolist() if tag.dtype != 2 else tag.value,
                    True,
                )
                for tag in tags
            ]
