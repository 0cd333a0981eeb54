"""Reading GeoTIFF, whether GDAL, SNAP or we wrote it."""

from dataclasses import replace
from pathlib import Path

from snap_ops.formats import limits
from snap_ops.formats.dimap.reader import DimapHeader
from snap_ops.formats.files.gdal import open_dataset
from snap_ops.formats.files.gdal_geocoding import dataset_geocoding
from snap_ops.formats.files.text import parse_xml
from snap_ops.formats.geotiff.snap_tie_points import snap_tie_points
from snap_ops.formats.geotiff.tiff import Tiff
from snap_ops.formats.raster.bands import dataset_product
from snap_ops.product.model import Band, Product


def read_geotiff(path: Path) -> Product:
    """Open a GeoTIFF. Band names and metadata come from SNAP's header if the file has one, or else from GDAL."""
    tiff = Tiff(path)
    limits.check_raster(path, tiff.width, tiff.height, tiff.planes * tiff.interleaved)
    with open_dataset(path) as dataset:
        product = _from_snap_header(tiff, dataset.count)
        if product is None:
            product = dataset_product(dataset, path, path.stem, tiff.band)
        return replace(product, geocoding=snap_tie_points(path) or dataset_geocoding(dataset))


def _from_snap_header(tiff: Tiff, count: int) -> Product | None:
    """Return the product that the BEAM-DIMAP header in SNAP's tag describes, if it matches the `count` bands."""
    text = tiff.snap_header.encode() if isinstance(tiff.snap_header, str) else tiff.snap_header
    if not isinstance(text, bytes) or b"<Dimap_Document" not in text:
        return None
    header = DimapHeader(parse_xml(text, f"SNAP's header in {tiff.path}"), tiff.path)
    product = header.product()
    infos = header.band_infos
    if len(infos) != count:  # SNAP may or may not store its virtual bands
        infos = [info for info in infos if not header.band(info).expression]
    if len(infos) != count or (product.width, product.height) != (tiff.width, tiff.height):
        return None  # another program changed the raster and kept the tag
    stored = {}
    for index, info in enumerate(infos):
        band = header.band(info)
        stored[band.name] = replace(band, pixels=tiff.band(index, header.coding(info)))
    return product.with_bands(header.all_bands(stored, ()))


def class_items(band: Band) -> dict[str, str]:
    """Return a band's classes as GDAL metadata items, which stay in the file if its .aux.xml is lost."""
    return {f"CLASS_{value}": f"{name} #{bytes(colour).hex()}" for value, name, colour in band.classes}
