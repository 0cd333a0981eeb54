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
    """Return all tie-point grids to be written, starting with the geocoding's latitude and longitude."""
    geocoding = product.geocoding
    if isinstance(geocoding, TiePointGeocoding):
        return [geocoding.latitude, geocoding.longitude, *product.tie_points]
    return list(product.tie_points)


def dimap_header(
    product: Product,
    name: str,
    types: Sequence[np.dtype[Any]],
    files: Sequence[str] = (),
    grid_files: Sequence[str] = (),
    masks: Sequence[Mask] = (),
) -> str:
    """Return the XML header of a product that is saved under `name`.

    `types` are the stored types of the bands. `files` and `grid_files` are the relative paths of the ENVI headers
    of the bands and of `all_grids`. Without `files` the header is for a GeoTIFF's tag, and has no geocoding.
    """
    root = Xml("Dimap_Document", name=f"{name}.dim")
    identity = add(root, "Metadata_Id")
    add(identity, "METADATA_FORMAT", "DIMAP", version="2.12.1")
    add(identity, "METADATA_PROFILE", "BEAM-DATAMODEL-V1")
    _add_group(root, "Dataset_Id", DATASET_SERIES="BEAM-PRODUCT", DATASET_NAME=name)
    if files and product.description:
        _add_group(root, "Dataset_Use", DATASET_COMMENTS=product.description)
    _add_group(
        root,
        "Production",
        DATASET_PRODUCER_NAME="snap-ops",
        PRODUCT_TYPE=product.product_type,
        PRODUCT_SCENE_RASTER_START_TIME=product.metadata.get(f"{ABSTRACTED}/first_line_time") or None,
        PRODUCT_SCENE_RASTER_STOP_TIME=product.metadata.get(f"{ABSTRACTED}/last_line_time") or None,
    )
    if files:
        _add_geocoding(root, product)
    _add_group(
        root, "Raster_Dimensions", NCOLS=product.width, NROWS=product.height, NBANDS=len(product.bands)
    )
    if files:
        _add_files(root, files, grid_files)
        _add_grids(root, all_grids(product))
    display = add(root, "Image_Display")
    _add_classes(root, display, product.bands)
    _add_palettes(display, product.bands, masks)
    add_masks(root, masks)
    bands = add(root, "Image_Interpretation")
    for index, band in enumerate(product.bands):
        _add_band(bands, index, band, product, types[index])
    _add_metadata(add(root, "Dataset_Sources"), Element("metadata", product.metadata.content))
    return '<?xml version="1.0" encoding="ISO-8859-1"?>\n' + to_xml(root)


def _add_group(parent: Xml, tag: str, **children: object) -> Xml:
    """Append an element with one child for each keyword whose value is not None."""
    group = add(parent, tag)
    for name, value in children.items():
        if value is not None:
            add(group, name, value)
    return group


def _add_geocoding(root: Xml, product: Product) -> None:
    geocoding = product.geocoding
    if isinstance(geocoding, MapGeocoding):
        a, b, c, d, e, f = geocoding.transform
        _add_group(root, "Coordinate_Reference_System", WKT=to_snap(geocoding.wkt))
        matrix = ",".join(str(float(number)) for number in (a, d, b, e, c, f))  # SNAP lists it by columns
        _add_group(root, "Geoposition", IMAGE_TO_MODEL_TRANSFORM=matrix)
    elif geocoding is not None:
        crs = add(root, "Coordinate_Reference_System")
        system = _add_group(crs, "Horizontal_CS", HORIZONTAL_CS_TYPE="GEOGRAPHIC")
        datum = _add_group(add(system, "Geographic_CS"), "Horizontal_Datum", HORIZONTAL_DATUM_NAME="WGS-84")
        ellipsoid = _add_group(datum, "Ellipsoid", ELLIPSOID_NAME="WGS-84")
        axes = add(ellipsoid, "Ellipsoid_Parameters")
        add(axes, "ELLIPSOID_MAJ_AXIS", 6378137.0, unit="M")
        add(axes, "ELLIPSOID_MIN_AXIS", 6356752.3, unit="M")
        _add_group(
            add(root, "Geoposition"),
            "Geoposition_Points",
            TIE_POINT_GRID_NAME_LAT=geocoding.latitude.name,
            TIE_POINT_GRID_NAME_LON=geocoding.longitude.name,
        )


def _add_files(root: Xml, files: Sequence[str], grid_files: Sequence[str]) -> None:
    access = _add_group(
        root,
        "Data_Access",
        DATA_FILE_FORMAT="ENVI",
        DATA_FILE_FORMAT_DESC="ENVI File Format",
        DATA_FILE_ORGANISATION="BAND_SEPARATE",
    )
    for index, href in enumerate(files):
        entry = _add_group(access, "Data_File", BAND_INDEX=index)
        add(entry, "DATA_FILE_PATH", href=href)
    for index, href in enumerate(grid_files):
        entry = _add_group(access, "Tie_Point_Grid_File", TIE_POINT_GRID_INDEX=index)
        add(entry, "TIE_POINT_GRID_FILE_PATH", href=href)


def _add_grids(root: Xml, grids: Sequence[TiePointGrid]) -> None:
    if not grids:
        return
    parent = _add_group(root, "Tie_Point_Grids", NUM_TIE_POINT_GRIDS=len(grids))
    for index, grid in enumerate(grids):
        info = _add_group(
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


def _add_classes(root: Xml, display: Xml, bands: Sequence[Band]) -> None:
    classified = [(index, band) for index, band in enumerate(bands) if band.classes]
    for index, band in classified:
        coding = add(root, "Index_Coding", name=band.name)
        points = _add_group(display, "Band_Statistics", BAND_INDEX=index, NUM_COLORS=len(band.classes))
        for value, name, colour in band.classes:
            _add_group(coding, "Index", INDEX_NAME=name, INDEX_VALUE=value, INDEX_DESCRIPTION=name)
            point = _add_group(points, "Color_Palette_Point", SAMPLE=float(value), LABEL=name)
            _add_colour(point, "COLOR", colour)


def _add_palettes(display: Xml, bands: Sequence[Band], masks: Sequence[Mask]) -> None:
    for index, band in enumerate(bands):
        if colours := palette(band):
            points = _add_group(display, "Band_Statistics", BAND_INDEX=index, NUM_COLORS=256)
            for value, colour in colours:
                _add_colour(_add_group(points, "Color_Palette_Point", SAMPLE=value), "COLOR", colour)
            _add_colour(points, "NO_DATA_COLOR", NO_DATA_COLOUR)
        if overlaid := overlaid_masks(band, masks):
            add(_add_group(display, "Mask_Usage", BAND_INDEX=index), "OVERLAY", names=",".join(overlaid))


def _add_colour(parent: Xml, tag: str, colour: Colour) -> None:
    red, green, blue = colour
    add(parent, tag, red=red, green=green, blue=blue, alpha=255)


def _add_band(parent: Xml, index: int, band: Band, product: Product, dtype: np.dtype[Any]) -> None:
    is_integer = dtype.kind != "f"
    _add_group(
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
        # SNAP allows an index coding only on integer bands.
        INDEX_CODING_NAME=band.name if band.classes and is_integer else None,
        SCALING_FACTOR=1.0,
        SCALING_OFFSET=0.0,
        LOG10_SCALED="false",
        NO_DATA_VALUE_USED="true",
        NO_DATA_VALUE=float(CLASS_NO_DATA) if is_integer else "NaN",
    )


def _add_metadata(parent: Xml, element: Element) -> None:
    xml = add(parent, "MDElem", name=element.name)
    for item in element.content:
        if isinstance(item, Attribute):
            given = {"name": item.name, "desc": item.description, "unit": item.unit, "type": item.type}
            if item.type not in ("ascii", "utc") and "," in item.value:
                given["elems"] = str(item.value.count(",") + 1)
            attributes = {key: value for key, value in given.items() if value}
            ElementTree.SubElement(xml, "MDATTR", attributes, mode="rw").text = item.value
        else:
            _add_metadata(xml, item)
