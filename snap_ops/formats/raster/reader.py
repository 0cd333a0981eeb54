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

# These fetch from a server, or open whatever a file names.
_NOT_LOCAL = re.compile(
    "WMS|WMTS|WCS|HTTP|OGCAPI|NGW|EEDAI?|DAAS|PLMOSAIC|PostGISRaster|GeoRaster|"
    "STACTA|STACIT|GTI|KMLSUPEROVERLAY|DERIVED|MEM|MRF|MAP|PRF|TIL|GDALG|VRT"
)
_DEEPEST_VRT = 8


def read_raster(path: Path) -> Product:
    """Of a file's subdatasets, the largest become the bands."""
    drivers = _drivers(path)
    with open_dataset(path, drivers) as dataset:
        if dataset.count or not dataset.subdatasets:
            return replace(dataset_product(dataset, path, path.stem), geocoding=dataset_geocoding(dataset))
        names, driver = (
            [text for key, text in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")],
            dataset.driver,
        )
    parts = []
    for name in names[: limits.RASTER_BANDS]:
        with open_dataset(name, [driver]) as dataset:
            part, own = dataset_product(dataset, name, path.stem), re.split(r"[:/]", name)[-1].strip('"')
            bands = (replace(b, name=own if dataset.count == 1 else f"{own}_{b.name}") for b in part.bands)
            parts.append(replace(part.with_bands(bands), geocoding=dataset_geocoding(dataset)))
    largest = max(parts, key=lambda part: part.width * part.height)
    return largest.with_bands(band for part in parts if part.window == largest.window for band in part.bands)


def _drivers(path: Path, depth: int = 0) -> list[str]:
    """Those that may open the file. A VRT must name only local rasters."""
    import rasterio

    if not _is_vrt(path):
        with rasterio.Env() as environment:
            return [name for name in environment.drivers() if not _NOT_LOCAL.fullmatch(name)]
    for source, is_raw in _named_files(path, depth):
        if not is_raw:
            open_dataset(source, _drivers(source, depth + 1)).close()
    return ["VRT"]


def vrt_sources(path: Path, depth: int = 0) -> list[Path]:
    """The files that a VRT names, also through other VRTs. Any other file names none."""
    named = [source for source, _ in _named_files(path, depth)] if _is_vrt(path) else []
    return [*named, *(inner for source in named for inner in vrt_sources(source, depth + 1))]


def _named_files(path: Path, depth: int) -> Iterator[tuple[Path, bool]]:
    """Each file that a VRT names, and whether it is read as raw samples."""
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
        for _, name, attributes in (
            item for item in items if item[0].lower() in ("sourcefilename", "sourcedataset")
        ):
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
