"""Writing the XML of a BEAM-DIMAP product. SNAP also reads it from a tag of a GeoTIFF."""

from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from snap_ops.formats.dimap.masks import add_masks
from snap_ops.formats.dimap.snap_wkt import to_snap
from snap_ops.formats.files.text import add, to_xml
from snap_ops.product.geometry.geocoding import MapGeocoding, TiePointGeocoding, TiePointGrid
from snap_ops.product.metadata import ABSTRACTED, Attribute, Element
from snap_ops.product.model import CLASS_NO_DATA, Band, Mask, Product
from snap_ops.product.overlays.display import NO_DATA_COLOUR, Colour, overlaid_masks, palette

Xml = ElementTree.Element


def all_grids(product: Product) -> list[TiePointGrid]:
    located = product.geocoding
    own = [located.latitude, located.longitude] if isinstance(located, TiePointGeocoding) else []
    return [*own, *product.tie_points]


def dimap_header(
    product: Product,
    name: str,
    types: Sequence[np.dtype[Any]],
    files: Sequence[str] = (),
    grid_files: Sequence[str] = (),
    masks: Sequence[Mask] = (),
) -> str:
    """`types` are those that the bands are stored in. A GeoTIFF's header has no files and no geocoding."""
    root = Xml("Dimap_Document", name=f"{name}.dim")
    identity = add(root, "Metadata_Id")
    add(identity, "METADATA_FORMAT", "DIMAP", version="2.12.1")
    add(identity, "METADATA_PROFILE", "BEAM-DATAMODEL-V1")
    _group(root, "Dataset_Id", DATASET_SERIES="BEAM-PRODUCT", DATASET_NAME=name)
    if files and product.description:
        _group(root, "Dataset_Use", DATASET_COMMENTS=product.description)
    _group(
        root,
        "Production",
        DATASET_PRODUCER_NAME="snap-ops",
        PRODUCT_TYPE=product.product_type,
        PRODUCT_SCENE_RASTER_START_TIME=product.metadata.get(f"{ABSTRACTED}/first_line_time") or None,
        PRODUCT_SCENE_RASTER_STOP_TIME=product.metadata.get(f"{ABSTRACTED}/last_line_time") or None,
    )
    if files:
        _geocoding(root, product)
    _group(root, "Raster_Dimensions", NCOLS=product.width, NROWS=product.height, NBANDS=len(product.bands))
    if files:
        _files(root, files, grid_files)
        _grids(root, all_grids(product))
    display = add(root, "Image_Display")
    _classes(root, display, product.bands)
    _palettes(display, product.bands, masks)
    add_masks(root, masks)
    bands = add(root, "Image_Interpretation")
    for index, band in enumerate(product.bands):
        _band(bands, index, band, product, types[index])
    _metadata(add(root, "Dataset_Sources"), Element("metadata", product.metadata.content))
    return '<?xml version="1.0" encoding="ISO-8859-1"?>\n' + to_xml(root)


def _group(parent: Xml, tag: str, **children: object) -> Xml:
    group = add(parent, tag)
    for name, value in children.items():
        if value is not None:
            add(group, name, value)
    return group


def _geocoding(root: Xml, product: Product) -> None:
    located = product.geocoding
    if isinstance(located, MapGeocoding):
        a, b, c, d, e, f = located.transform
        _group(root, "Coordinate_Reference_System", WKT=to_snap(located.wkt))
        _group(
            root, "Geoposition", IMAGE_TO_MODEL_TRANSFORM=",".join(str(float(n)) for n in (a, d, b, e, c, f))
        )
    elif located is not None:
        system = _group(
            add(root, "Coordinate_Reference_System"), "Horizontal_CS", HORIZONTAL_CS_TYPE="GEOGRAPHIC"
        )
        datum = _group(add(system, "Geographic_CS"), "Horizontal_Datum", HORIZONTAL_DATUM_NAME="WGS-84")
        axes = add(_group(datum, "Ellipsoid", ELLIPSOID_NAME="WGS-84"), "Ellipsoid_Parameters")
        add(axes, "ELLIPSOID_MAJ_AXIS", 6378137.0, unit="M")
        add(axes, "ELLIPSOID_MIN_AXIS", 6356752.3, unit="M")
        _group(
            add(root, "Geoposition"),
            "Geoposition_Points",
            TIE_POINT_GRID_NAME_LAT=located.latitude.name,
            TIE_POINT_GRID_NAME_LON=located.longitude.name,
        )


def _files(root: Xml, files: Sequence[str], grid_files: Sequence[str]) -> None:
    access = _group(
        root,
        "Data_Access",
        DATA_FILE_FORMAT="ENVI",
        DATA_FILE_FORMAT_DESC="ENVI File Format",
        DATA_FILE_ORGANISATION="BAND_SEPARATE",
    )
    for index, href in enumerate(files):
        add(_group(access, "Data_File", BAND_INDEX=index), "DATA_FILE_PATH", href=href)
    for index, href in enumerate(grid_files):
        add(
            _group(access, "Tie_Point_Grid_File", TIE_POINT_GRID_INDEX=index),
            "TIE_POINT_GRID_FILE_PATH",
            href=href,
        )


def _grids(root: Xml, grids: Sequence[TiePointGrid]) -> None:
    if not grids:
        return
    parent = _group(root, "Tie_Point_Grids", NUM_TIE_POINT_GRIDS=len(grids))
    for index, grid in enumerate(grids):
        info = _group(
            parent,
            "Tie_Point_Grid_Info",
            TIE_POINT_GRID_INDEX=index,
            TIE_POINT_DESCRIPTION="",
            PHYSICAL_UNIT=grid.unit,
            TIE_POINT_GRID_NAME=grid.name,
            DATA_TYPE="float32",
            NCOLS=grid.values.shape[1],
            NROWS=grid.values.shape[0],
            OFFSET_X=grid.offset_x,
            OFFSET_Y=grid.offset_y,
            STEP_X=grid.step_x,
            STEP_Y=grid.step_y,
        )
        cyclic = grid.name.endswith("longitude")
        add(info, "CYCLIC", str(cyclic).lower(), discontinuity=180 if cyclic else 0)


def _classes(root: Xml, display: Xml, bands: Sequence[Band]) -> None:
    classified = [(index, band) for index, band in enumerate(bands) if band.classes]
    for index, band in classified:
        coding = add(root, "Index_Coding", name=band.name)
        points = _group(display, "Band_Statistics", BAND_INDEX=index, NUM_COLORS=len(band.classes))
        for value, name, colour in band.classes:
            _group(coding, "Index", INDEX_NAME=name, INDEX_VALUE=value, INDEX_DESCRIPTION=name)
            _colour(_group(points, "Color_Palette_Point", SAMPLE=float(value), LABEL=name), "COLOR", colour)


def _palettes(display: Xml, bands: Sequence[Band], masks: Sequence[Mask]) -> None:
    for index, band in enumerate(bands):
        if colours := palette(band):
            points = _group(display, "Band_Statistics", BAND_INDEX=index, NUM_COLORS=256)
            for value, colour in colours:
                _colour(_group(points, "Color_Palette_Point", SAMPLE=value), "COLOR", colour)
            _colour(points, "NO_DATA_COLOR", NO_DATA_COLOUR)
        if overlaid := overlaid_masks(band, masks):
            add(_group(display, "Mask_Usage", BAND_INDEX=index), "OVERLAY", names=",".join(overlaid))


def _colour(parent: Xml, tag: str, colour: Colour) -> None:
    red, green, blue = colour
    add(parent, tag, red=red, green=green, blue=blue, alpha=255)


def _band(parent: Xml, index: int, band: Band, product: Product, dtype: np.dtype[Any]) -> None:
    is_whole = dtype.kind != "f"
    _group(
        parent,
        "Spectral_Band_Info",
        BAND_INDEX=index,
        BAND_DESCRIPTION=band.description,
        BAND_NAME=band.name,
        BAND_RASTER_WIDTH=product.width,
        BAND_RASTER_HEIGHT=product.height,
        DATA_TYPE=dtype.name,
        PHYSICAL_UNIT=band.unit or None,
        SOLAR_FLUX=0.0,
        BAND_WAVELEN=0.0,
        BANDWIDTH=0.0,
        INDEX_CODING_NAME=band.name if band.classes and is_whole else None,  # SNAP allows it on integers only
        SCALING_FACTOR=1.0,
        SCALING_OFFSET=0.0,
        LOG10_SCALED="false",
        NO_DATA_VALUE_USED="true",
        NO_DATA_VALUE=float(CLASS_NO_DATA) if is_whole else "NaN",
    )


def _metadata(parent: Xml, element: Element) -> None:
    xml = add(parent, "MDElem", name=element.name)
    for item in element.content:
        if isinstance(item, Attribute):
            given = {"name": item.name, "desc": item.description, "unit": item.unit, "type": item.type}
            if item.type not in ("ascii", "utc") and "," in item.value:
                given["elems"] = str(item.value.count(",") + 1)
            attributes = {key: value for key, value in given.items() if value}
            ElementTree.SubElement(xml, "MDATTR", attributes, mode="rw").text = item.value
        else:
            _metadata(xml, item)
