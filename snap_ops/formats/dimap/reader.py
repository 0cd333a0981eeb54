"""Reading BEAM-DIMAP."""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import numpy as np

from snap_ops.algorithms.core import Window
from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.formats.dimap.expression import masked
from snap_ops.formats.dimap.masks import read_masks
from snap_ops.formats.dimap.snap_wkt import from_snap
from snap_ops.formats.dimap.symbols import Symbols
from snap_ops.formats.dimap.vector_data import read_layers
from snap_ops.formats.dimap.virtual import virtual_pixels
from snap_ops.formats.envi.header import Header
from snap_ops.formats.files.raw import Coding, RawRaster
from snap_ops.formats.files.text import read_xml
from snap_ops.product.geometry.geocoding import Geocoding, MapGeocoding, TiePointGeocoding, TiePointGrid
from snap_ops.product.metadata import Attribute, Element
from snap_ops.product.model import Band, ClassLabel, Product
from snap_ops.product.times import has_acquisition_times, tagged_period, with_acquisition

log = logging.getLogger(__name__)
Xml = ElementTree.Element

_GREY = (128, 128, 128)  # for a class that states no colour


class DimapHeader:
    """The XML of a product, from a .dim file or a GeoTIFF's tag."""

    def __init__(self, root: Xml, path: Path) -> None:
        if root.tag != "Dimap_Document":
            raise InputError(f"{path} is not a BEAM-DIMAP header: its root is {root.tag}.")
        self.root = root
        self.path = path
        self.band_infos = root.findall("Image_Interpretation/Spectral_Band_Info")

    def number(self, parent: Xml, tag: str, default: float | None = None) -> float:
        """Read a child element as a finite number. Without a `default`, the element is required."""
        text = _text(parent, tag)
        try:
            number = float(text) if text or default is None else default
            if math.isfinite(number) or tag == "NO_DATA_VALUE":
                return number
        except ValueError:
            pass
        raise InputError(f"{self.path} has {text or 'nothing'} for {tag}; it needs a number.")

    def integer(self, parent: Xml, tag: str, default: int | None = None) -> int:
        number = float(self.number(parent, tag, default))
        if not number.is_integer():
            raise InputError(f"{self.path} has {number} for {tag}; it needs a whole number.")
        return int(number)

    def product(self) -> Product:
        """Return the product with its size and metadata, but without bands or geocoding."""
        width = self.integer(self.root, "Raster_Dimensions/NCOLS")
        height = self.integer(self.root, "Raster_Dimensions/NROWS")
        limits.check_raster(self.path, width, height, len(self.band_infos))
        stored = self.root.find("Dataset_Sources/MDElem")
        metadata = Element("metadata") if stored is None else _element(stored)
        if not has_acquisition_times(metadata):
            tags = {item.tag: item.text for item in self.root.iterfind("Production/*")}
            metadata = with_acquisition(metadata, tagged_period(tags))
        return Product(
            _text(self.root, "Dataset_Id/DATASET_NAME") or self.path.stem,
            width,
            height,
            (),
            _text(self.root, "Production/PRODUCT_TYPE") or "raster",
            metadata=metadata,
        )

    def band(self, info: Xml) -> Band:
        """Return the band, without pixels, that a Spectral_Band_Info element describes."""
        name = _text(info, "BAND_NAME")
        if not name:
            raise InputError(f"{self.path} has a band with no BAND_NAME.")
        unit = _text(info, "PHYSICAL_UNIT")
        description = _text(info, "BAND_DESCRIPTION")
        return Band(name, unit, description, self._classes(info, name), expression=_text(info, "EXPRESSION"))

    def coding(self, info: Xml) -> Coding:
        """Return the no-data value and the scaling that a Spectral_Band_Info element states."""
        return Coding(
            self.number(info, "NO_DATA_VALUE", 0) if _flag(info, "NO_DATA_VALUE_USED") else None,
            self.number(info, "SCALING_FACTOR", 1),
            self.number(info, "SCALING_OFFSET", 0),
            _flag(info, "LOG10_SCALED"),
        )

    def all_bands(self, stored: dict[str, Band], grids: Iterable[TiePointGrid]) -> tuple[Band, ...]:
        """Add the virtual bands to the `stored` ones, in the header's order, and apply valid-pixel expressions."""
        unmasked = {name: band.pixels for name, band in stored.items() if band.pixels}
        symbols = Symbols(self.root, stored, grids)
        bands = []
        for info in self.band_infos:
            band = self.band(info)
            band = stored.get(band.name, band)
            pixels = band.pixels or virtual_pixels(band.expression, unmasked)
            if not pixels:
                log.warning("Band %s of %s is left out: only SNAP can compute it.", band.name, self.path.name)
                continue
            unmasked[band.name] = pixels
            if expression := _text(info, "VALID_MASK_TERM"):
                pixels = masked(pixels, expression, symbols, f"Band {band.name} of {self.path.name}")
            bands.append(replace(band, pixels=pixels))
        return tuple(bands)

    def _classes(self, info: Xml, band: str) -> tuple[ClassLabel, ...]:
        name = _text(info, "INDEX_CODING_NAME") or band
        colours = {
            self.number(point, "SAMPLE"): _colour(point.find("COLOR"))
            for palette in self.root.iterfind("Image_Display/Band_Statistics")
            if _text(palette, "BAND_INDEX") == _text(info, "BAND_INDEX")
            for point in palette.iterfind("Color_Palette_Point")
        }
        labels = []
        for coding in self.root.iterfind("Index_Coding"):
            if coding.get("name") != name:
                continue
            for index in coding.iterfind("Index"):
                value = self.integer(index, "INDEX_VALUE")
                labels.append(ClassLabel(value, _text(index, "INDEX_NAME"), colours.get(value, _GREY)))
        return tuple(dict.fromkeys(labels))  # SNAP's Subset writes a coding twice


def _text(parent: Xml, tag: str) -> str:
    return (parent.findtext(tag) or "").strip()


def _flag(parent: Xml, tag: str) -> bool:
    return _text(parent, tag).lower() == "true"


def _colour(xml: Xml | None) -> tuple[int, int, int]:
    parts = ["" if xml is None else xml.get(name, "").strip() for name in ("red", "green", "blue")]
    if not all(part.isdecimal() and len(part) <= 3 for part in parts):
        return _GREY
    red, green, blue = [min(int(part), 255) for part in parts]
    return red, green, blue


def _element(xml: Xml) -> Element:
    """Convert an MDElem to a metadata element, whose content is converted when it is first used."""

    def content() -> Iterator[Attribute | Element]:
        for child in xml:
            if child.tag == "MDElem":
                yield _element(child)
            elif child.tag == "MDATTR":
                details = (child.get("type", "ascii"), child.get("unit", ""), child.get("desc", ""))
                yield Attribute(child.get("name", ""), child.text or "", *details)

    return Element(xml.get("name", ""), content)


def _stored_bands(header: DimapHeader, product: Product) -> dict[str, Band]:
    """Return the bands that have a file in the .data folder, by name."""
    files = _files(header, "Data_File", "DATA_FILE_PATH", "BAND_INDEX")
    stored = {}
    for info in header.band_infos:
        band = header.band(info)
        if _flag(info, "VIRTUAL_BAND") or info.find("Filter_Band_Info") is not None:
            continue
        width = header.integer(info, "BAND_RASTER_WIDTH", product.width)
        height = header.integer(info, "BAND_RASTER_HEIGHT", product.height)
        href = files.get(header.integer(info, "BAND_INDEX"), "")
        pixels = _raster(header.path, href, band.name, Window(0, 0, width, height), header.coding(info))
        if _text(info, "DATA_TYPE") == "int8":  # ENVI has no signed byte
            pixels = replace(pixels, dtype=np.dtype("i1"))
        shape = None if (height, width) == product.window.shape else (height, width)
        stored[band.name] = replace(band, pixels=pixels, shape=shape)
    return stored


def read_dimap(path: Path) -> Product:
    """Open the product of a .dim file. Its pixels and vector layers are read on demand."""
    header = DimapHeader(read_xml(path), path)
    product = header.product()
    stored = _stored_bands(header, product)
    grids = _grids(header)
    bands = header.all_bands(stored, grids.values())
    geocoding = _geocoding(header, grids)
    product = replace(product, bands=bands, geocoding=geocoding, tie_points=tuple(grids.values()))
    return replace(
        product,
        layers=read_layers(path.with_suffix(".data"), product.frame),
        masks=tuple(read_masks(header.root)),
        description=_text(header.root, "Dataset_Use/DATASET_COMMENTS"),
    )


def _files(header: DimapHeader, tag: str, path_tag: str, index_tag: str) -> dict[int, str]:
    """Return the path of each band's or grid's ENVI header, by the index of the band or grid."""
    return {
        header.integer(entry, index_tag): path.get("href", "")
        for entry in header.root.iterfind(f"Data_Access/{tag}")
        for path in entry.iterfind(path_tag)
    }


def _raster(dim: Path, href: str, name: str, window: Window, coding: Coding) -> RawRaster:
    """Open the ENVI file that `href` names, which must lie in the product's .data folder."""
    parts = PurePosixPath(href.strip().replace("\\", "/")).parts
    if not parts:
        raise InputError(f"{dim} names no file for {name}.")
    if ".." in parts or ":" in href or not parts[0].lower().endswith(".data"):
        raise InputError(f"{dim} points outside its product for {name}: {href}.")
    # Users rename and copy a .dim together with its folder, so the folder of the same name is preferred.
    folder = dim.with_suffix(".data")
    if not folder.is_dir():
        folder = dim.parent / parts[0]
    envi = Header.read(folder.joinpath(*parts[1:]))
    if envi.window != window:
        raise InputError(f"{envi.path} has {envi.window[2:]} pixels, but {dim.name} says {window[2:]}.")
    return envi.raster(0, coding)


def _grids(header: DimapHeader) -> dict[str, TiePointGrid]:
    files = _files(header, "Tie_Point_Grid_File", "TIE_POINT_GRID_FILE_PATH", "TIE_POINT_GRID_INDEX")
    grids = {}
    for info in header.root.iterfind("Tie_Point_Grids/Tie_Point_Grid_Info"):
        name = _text(info, "TIE_POINT_GRID_NAME")
        window = Window(0, 0, header.integer(info, "NCOLS"), header.integer(info, "NROWS"))
        href = files.get(header.integer(info, "TIE_POINT_GRID_INDEX"), "")
        values = _raster(header.path, href, name, window, Coding())(window).astype(np.float64)
        offset_x = header.number(info, "OFFSET_X")
        offset_y = header.number(info, "OFFSET_Y")
        step_x = header.number(info, "STEP_X")
        step_y = header.number(info, "STEP_Y")
        if min(step_x, step_y) <= 0:
            raise InputError(f"{header.path} gives the grid {name} a step that is not positive.")
        unit = _text(info, "PHYSICAL_UNIT")
        grids[name] = TiePointGrid(name, values, offset_x, offset_y, step_x, step_y, unit)
    return grids


def _geocoding(header: DimapHeader, grids: dict[str, TiePointGrid]) -> Geocoding | None:
    """Return the geocoding. Its latitude and longitude grids, if it has any, are removed from `grids`."""
    wkt = _text(header.root, "Coordinate_Reference_System/WKT")
    matrix = _text(header.root, "Geoposition/IMAGE_TO_MODEL_TRANSFORM")
    if wkt and matrix:
        return map_geocoding(header.path, from_snap(wkt), matrix)
    points = "Geoposition/Geoposition_Points"
    longitude = _text(header.root, f"{points}/TIE_POINT_GRID_NAME_LON") or "longitude"
    latitude = _text(header.root, f"{points}/TIE_POINT_GRID_NAME_LAT") or "latitude"
    if longitude != latitude and {longitude, latitude} <= grids.keys():
        return TiePointGeocoding(grids.pop(longitude), grids.pop(latitude))
    return None


def map_geocoding(path: object, wkt: str, matrix: str) -> MapGeocoding:
    """Make a geocoding from SNAP's image-to-model `matrix`, which is six comma-separated numbers, column by column.

    `path` names the source in error messages.
    """
    import pyproj

    try:
        a, d, b, e, c, f = map(float, matrix.split(","))
        if not (0 < abs(a * e - b * d) < math.inf and math.isfinite(c + f)):
            raise ValueError
        pyproj.CRS.from_wkt(wkt)
    except ValueError:
        raise InputError(
            f"{path} has {matrix} for its transform; it needs six numbers that span an area."
        ) from None
    except pyproj.exceptions.CRSError:
        raise InputError(f"{path} has a map projection that cannot be read: {wkt[:60]!r}.") from None
    return MapGeocoding(wkt, (a, b, c, d, e, f))
