"""Opening a raster through any of GDAL's drivers that reads only local files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.formats.files.gdal import open_dataset
from snap_ops.formats.files.gdal_geocoding import dataset_geocoding
from snap_ops.formats.files.text import read_xml
from snap_ops.formats.raster.bands import dataset_product
from snap_ops.product.model import Product

# These drivers fetch from a server, or open whatever a file names.
_NOT_LOCAL = re.compile(
    "WMS|WMTS|WCS|HTTP|OGCAPI|NGW|EEDAI?|DAAS|PLMOSAIC|PostGISRaster|GeoRaster|"
    "STACTA|STACIT|GTI|KMLSUPEROVERLAY|DERIVED|MEM|MRF|MAP|PRF|TIL|GDALG|VRT"
)
_DEEPEST_VRT = 8  # levels of VRTs that name other VRTs; this also stops one that names itself


def read_raster(path: Path) -> Product:
    """Open a raster through GDAL. If the file holds only subdatasets, the largest of them become the bands."""
    drivers = _drivers(path)
    with open_dataset(path, drivers) as dataset:
        if dataset.count or not dataset.subdatasets:
            return replace(dataset_product(dataset, path, path.stem), geocoding=dataset_geocoding(dataset))
        names = [text for key, text in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
        driver = dataset.driver
    parts = [_read_subdataset(name, driver, path.stem) for name in names[: limits.RASTER_BANDS]]
    largest = max(parts, key=lambda part: part.width * part.height)
    return largest.with_bands(band for part in parts if part.window == largest.window for band in part.bands)


def _read_subdataset(name: str, driver: str, product_name: str) -> Product:
    """Open a subdataset, and name its bands after the last part of GDAL's name for it."""
    variable = re.split(r"[:/]", name)[-1].strip('"')
    with open_dataset(name, [driver]) as dataset:
        product = dataset_product(dataset, name, product_name)
        bands = [
            replace(band, name=variable if dataset.count == 1 else f"{variable}_{band.name}")
            for band in product.bands
        ]
        return replace(product.with_bands(bands), geocoding=dataset_geocoding(dataset))


def _drivers(path: Path, depth: int = 0) -> list[str]:
    """Return the drivers that may open the file. A VRT is allowed only if all that it names are local rasters."""
    import rasterio

    if not _is_vrt(path):
        with rasterio.Env() as environment:
            return [name for name in environment.drivers() if not _NOT_LOCAL.fullmatch(name)]
    for source, is_raw in _named_files(path, depth):
        if not is_raw:
            open_dataset(source, _drivers(source, depth + 1)).close()
    return ["VRT"]


def vrt_sources(path: Path, depth: int = 0) -> list[Path]:
    """Return the files that a VRT names, directly or through other VRTs. For any other file the list is empty."""
    if not _is_vrt(path):
        return []
    direct = [source for source, _ in _named_files(path, depth)]
    indirect = [inner for source in direct for inner in vrt_sources(source, depth + 1)]
    return direct + indirect


def _named_files(path: Path, depth: int) -> Iterator[tuple[Path, bool]]:
    """Yield each file that a VRT names, and whether it is read as raw samples. Remote files are refused."""
    if depth > _DEEPEST_VRT:
        raise InputError(f"{path} is nested in more than {_DEEPEST_VRT} VRTs, or names itself.")
    root = read_xml(path)
    if any(element.tag.lower() in ("geoloctransformer", "rpctransformer", "step") for element in root.iter()):
        raise InputError(f"{path} is a VRT that opens further files; convert it with gdal_translate.")
    for parent in root.iter():
        # GDAL finds these names in any letter case, and as attributes too.
        items: list[tuple[str, str, dict[str, str]]] = [
            (key, text, {}) for key, text in parent.attrib.items()
        ]
        items += [(child.tag, child.text or "", child.attrib) for child in parent]
        for tag, name, attributes in items:
            if tag.lower() not in ("sourcefilename", "sourcedataset"):
                continue
            relative = {key.lower(): text for key, text in attributes.items()}.get("relativetovrt") == "1"
            source = path.parent / name.strip() if relative else Path(name.strip())
            if re.match(r"/vsi|\w\w+:|.*<", name.strip(), re.S) or not source.is_file():
                raise InputError(
                    f"{path} names {name.strip()[:200]}, which is no local file; download it and mend the VRT."
                )
            yield source, parent.get("subClass") == "VRTRawRasterBand"


def _is_vrt(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b"<VRTDataset" in file.read(1024)
