"""Crops and subsamples a product, and updates the metadata that depends on its extent."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError
from snap_ops.product.geometry.geocoding import TiePointGeocoding, TiePointGrid
from snap_ops.product.history import Placement, with_subset
from snap_ops.product.metadata import ABSTRACTED, Attribute, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.overlays.layers import moved_layers
from snap_ops.product.times import parse_time, snap_time


@dataclass(frozen=True)
class Crop:
    """A subset of a product: every `step_x`-th column and `step_y`-th row of a region that lies inside it."""

    source: Product
    region: Window
    step_x: int = 1
    step_y: int = 1

    @classmethod
    def of(
        cls, source: Product, region: Window | None, wkt: str | None, step_x: int = 1, step_y: int = 1
    ) -> "Crop":
        """The crop to a `region` in pixels, or to the bounding box of a `wkt` shape in longitude and latitude.

        As in SNAP, the shape is used if both are given, and either is clipped to the image.
        """
        wanted = _bounding_window(source, wkt) if wkt else (region or source.window)
        inside = wanted.intersect(source.window)
        if inside.is_empty:
            raise InputError(
                f"The region {wkt or region} lies outside the {source.width} x {source.height} image."
            )
        return cls(source, inside, step_x, step_y)

    @property
    def is_whole(self) -> bool:
        return self.region == self.source.window and self.step_x == self.step_y == 1

    def product(self, bands: Sequence[Band], bind: Callable[[Band], Band]) -> Product:
        """The cropped product. `bind` gives each band its new pixels."""
        if self.is_whole:
            return self.source.with_bands(bands)
        check_one_size(bands)
        x, y = Placement(self.region.x, self.region.y, self.step_x, self.step_y).corner
        product = regridded(self.source, x, y, self.step_x, self.step_y, self._size)
        metadata = with_subset(product.metadata, self.region, self.step_x, self.step_y)
        return replace(product, bands=tuple(bind(band) for band in bands), metadata=metadata)

    @property
    def _size(self) -> tuple[int, int]:
        return math.ceil(self.region.width / self.step_x), math.ceil(self.region.height / self.step_y)

    def read(self, name: str, window: Window) -> Image:
        """Read a window of the cropped image from the source's band of that name."""
        out = np.empty(window.shape, np.float32)
        # In pieces, so that a large step does not pull in a large part of the source at once.
        for piece in window.tiles(max(4096 // self.step_x, 1), max(1024 // self.step_y, 1)):
            x = self.region.x + piece.x * self.step_x
            y = self.region.y + piece.y * self.step_y
            span = Window(x, y, (piece.width - 1) * self.step_x + 1, (piece.height - 1) * self.step_y + 1)
            out[piece.slices_in(window)] = self.source.read(name, span)[:: self.step_y, :: self.step_x]
        return out


def check_one_size(bands: Sequence[Band]) -> None:
    """Refuse bands that have a size of their own, as the subswaths of an SLC product have."""
    if odd := [band.name for band in bands if band.shape]:
        raise InputError(
            f"Band {odd[0]} is not of the product's size; first select one swath with TOPSAR-Split."
        )


def regridded(
    source: Product, x: float, y: float, step_x: int, step_y: int, size: tuple[int, int]
) -> Product:
    """A product without bands that has the source's geocoding, layers and metadata on a new grid.

    The new pixel position (i, j) is the source's (x + i * step_x, y + j * step_y). `size` is the new width and height.
    """
    product = replace(
        source,
        width=size[0],
        height=size[1],
        bands=(),
        geocoding=source.geocoding and source.geocoding.regridded(x, y, step_x, step_y),
        tie_points=tuple(grid.regridded(x, y, step_x, step_y) for grid in source.tie_points),
    )
    layers = moved_layers(
        source.layers, source.frame, product.frame, lambda xy: (xy - (x, y)) / (step_x, step_y)
    )
    product = replace(product, layers=layers)
    abstracted = source.metadata.find(ABSTRACTED)
    if abstracted is None:
        return product
    abstracted = abstracted.with_values(
        "", num_output_lines=product.height, num_samples_per_line=product.width
    )
    if isinstance(product.geocoding, TiePointGeocoding):
        abstracted = abstracted.with_items(*corners(product.geocoding, product.tie_points, *size))
        abstracted = _retimed(abstracted, source.height, y + (step_y - 1) / 2, step_y, product.height)
        abstracted = _shifted_in_range(abstracted, x + (step_x - 1) / 2)
    scales = {"range_spacing": step_x, "azimuth_spacing": step_y, "line_time_interval": step_y}
    scaled = {name: abstracted.number(name) * scale for name, scale in scales.items() if abstracted.get(name)}
    abstracted = abstracted.with_values("", **scaled)
    return replace(product, metadata=source.metadata.with_items(abstracted))


def corners(
    geocoding: TiePointGeocoding, tie_points: Sequence[TiePointGrid], width: int, height: int
) -> Iterator[Attribute]:
    """The attributes of SNAP's abstracted metadata for the image's corners and its near and far incidence angles."""
    for row, y in (("first", 0.5), ("last", height - 0.5)):
        for column, x in (("near", 0.5), ("far", width - 0.5)):
            longitude, latitude = geocoding.lonlat(x, y)
            yield Attribute.of(f"{row}_{column}_lat", float(latitude), "deg")
            yield Attribute.of(f"{row}_{column}_long", float(longitude), "deg")
    for grid in tie_points:
        if grid.name == "incident_angle":
            yield Attribute.of("incidence_near", float(grid.at(0.5, height / 2)), "deg")
            yield Attribute.of("incidence_far", float(grid.at(width - 0.5, height / 2)), "deg")


def _retimed(abstracted: Element, source_height: int, first_line: float, step: int, height: int) -> Element:
    """Interpolate the times of the first and the last line, for `height` lines from the source's `first_line` on."""
    if not (abstracted.get("first_line_time") and abstracted.get("last_line_time")):
        return abstracted
    start = parse_time(abstracted.get("first_line_time"))
    stop = parse_time(abstracted.get("last_line_time"))

    def time_of(line: float) -> str:
        return snap_time(start + (stop - start) * line / max(source_height - 1, 1))

    last_line = first_line + step * (height - 1)
    return abstracted.with_values("", first_line_time=time_of(first_line), last_line_time=time_of(last_line))


def _shifted_in_range(abstracted: Element, columns: float) -> Element:
    """Move the range of the first pixel by a number of columns, so that SNAP's terrain correction stays right."""
    if not (abstracted.get("range_spacing") and abstracted.get("slant_range_to_first_pixel")):
        return abstracted
    metres = columns * abstracted.number("range_spacing")
    records = [record for parent in abstracted.all("SRGR_Coefficients") for record in parent.children]
    if abstracted.get("srgr_flag") != "1" or not records:  # the image is in slant range
        slant_range = abstracted.number("slant_range_to_first_pixel") + metres
        return abstracted.with_values("", slant_range_to_first_pixel=slant_range)
    # In ground range, each record has a polynomial that gives the slant range.
    moved = [
        record.with_values("", ground_range_origin=record.number("ground_range_origin") + metres)
        for record in records
    ]
    coefficients = [term.number("srgr_coef") for term in moved[0].children] or [0.0]
    with np.errstate(all="ignore"):
        slant_range = float(
            np.polynomial.polynomial.polyval(moved[0].number("ground_range_origin"), coefficients)
        )
    if not math.isfinite(slant_range):
        raise InputError("The product's ground range coefficients are damaged: they give no slant range.")
    abstracted = abstracted.with_items(Element("SRGR_Coefficients", moved))
    return abstracted.with_values("", slant_range_to_first_pixel=slant_range)


def _bounding_window(product: Product, wkt: str) -> Window:
    """The bounding box, in pixels, of the part of the image that a shape in WGS 84 covers. It may be empty."""
    import shapely

    if product.geocoding is None:
        raise InputError("The product has no geocoding, so give the region in pixels.")
    try:
        shape = shapely.from_wkt(wkt)
        outline = shapely.get_coordinates(shapely.segmentize(shape, max(shape.length / 2000, 1e-6)))
    except shapely.errors.ShapelyError as error:
        raise InputError(f"The region {wkt[:60]!r} is not well-known text ({error}).") from None
    # That part is bounded by the shape's outline inside the image, and by the image's border inside the shape.
    x, y = product.geocoding.pixels(outline[:, 0], outline[:, 1], near=product.width / 2)
    in_image = (x >= 0) & (x <= product.width) & (y >= 0) & (y <= product.height)
    border = shapely.get_coordinates(shapely.segmentize(shapely.box(*product.window).exterior, 1))
    longitude, latitude = product.geocoding.lonlat(*border.T)
    in_shape = np.any(
        [shapely.contains_xy(shape, longitude + turn, latitude) for turn in (-360, 0, 360)], axis=0
    )
    points = np.concatenate([np.column_stack([x, y])[in_image], border[in_shape]])
    if not len(points):
        return Window(0, 0, 0, 0)
    left, top = np.floor(points.min(axis=0))
    right, bottom = np.floor(points.max(axis=0)) + 1
    return Window(int(left), int(top), int(right - left), int(bottom - top))
