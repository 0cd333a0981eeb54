"""Cutting a product to a region, with the metadata that follows its extent."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError
from snap_ops.product.geometry.geocoding import TiePointGeocoding, TiePointGrid
from snap_ops.product.history import with_subset
from snap_ops.product.metadata import ABSTRACTED, Attribute, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.overlays.layers import moved_layers
from snap_ops.product.times import parse_time, snap_time


@dataclass(frozen=True)
class Crop:
    """Every `step`-th pixel of a region that lies inside its source."""

    source: Product
    region: Window
    step_x: int = 1
    step_y: int = 1

    @classmethod
    def of(
        cls, source: Product, region: Window | None, wkt: str | None, step_x: int = 1, step_y: int = 1
    ) -> "Crop":
        """As in SNAP, a geographic region outranks one in pixels, and both are clipped to the image."""
        wanted = _bounding_window(source, wkt) if wkt else region or source.window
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
        # A kept pixel's centre stays where it was.
        x, y = self.region.x + (1 - self.step_x) / 2, self.region.y + (1 - self.step_y) / 2
        product = regridded(self.source, x, y, self.step_x, self.step_y, self._size)
        metadata = with_subset(product.metadata, self.region, self.step_x, self.step_y)
        return replace(product, bands=tuple(bind(band) for band in bands), metadata=metadata)

    @property
    def _size(self) -> tuple[int, int]:
        return math.ceil(self.region.width / self.step_x), math.ceil(self.region.height / self.step_y)

    def read(self, name: str, window: Window) -> Image:
        out = np.empty(window.shape, np.float32)
        # In pieces, so that a large step does not pull in a large part of the source at once.
        for piece in window.tiles(max(4096 // self.step_x, 1), max(1024 // self.step_y, 1)):
            x, y = self.region.x + piece.x * self.step_x, self.region.y + piece.y * self.step_y
            span = Window(x, y, (piece.width - 1) * self.step_x + 1, (piece.height - 1) * self.step_y + 1)
            out[piece.slices_in(window)] = self.source.read(name, span)[:: self.step_y, :: self.step_x]
        return out


def check_one_size(bands: Sequence[Band]) -> None:
    if odd := [band.name for band in bands if band.shape]:
        raise InputError(
            f"Band {odd[0]} is not of the product's size; first select one swath with TOPSAR-Split."
        )


def regridded(
    source: Product, x: float, y: float, step_x: int, step_y: int, size: tuple[int, int]
) -> Product:
    """The source's description on a grid whose position p is the source's x + p * step. It has no bands."""
    product = replace(
        source,
        width=size[0],
        height=size[1],
        bands=(),
        geocoding=source.geocoding and source.geocoding.moved(x, y, step_x, step_y),
        tie_points=tuple(grid.moved(x, y, step_x, step_y) for grid in source.tie_points),
    )
    layers = moved_layers(
        source.layers, source.frame, product.frame, lambda xy: (xy - (x, y)) / (step_x, step_y)
    )
    product = replace(product, layers=layers)
    summary = source.metadata.find(ABSTRACTED)
    if summary is None:
        return product
    summary = summary.with_values("", num_output_lines=product.height, num_samples_per_line=product.width)
    if isinstance(product.geocoding, TiePointGeocoding):
        summary = summary.with_items(*corners(product.geocoding, product.tie_points, *size))
        summary = _retimed(summary, source.height, y + (step_y - 1) / 2, step_y, product.height)
        summary = _shifted_in_range(summary, x + (step_x - 1) / 2)
    scales = {"range_spacing": step_x, "azimuth_spacing": step_y, "line_time_interval": step_y}
    summary = summary.with_values(
        "", **{k: summary.number(k) * n for k, n in scales.items() if summary.get(k)}
    )
    return replace(product, metadata=source.metadata.with_items(summary))


def corners(
    geocoding: TiePointGeocoding, tie_points: Sequence[TiePointGrid], width: int, height: int
) -> Iterator[Attribute]:
    """The attributes that follow the image's extent."""
    for row, y in (("first", 0.5), ("last", height - 0.5)):
        for column, x in (("near", 0.5), ("far", width - 0.5)):
            longitude, latitude = geocoding.lonlat(x, y)
            yield Attribute.of(f"{row}_{column}_lat", float(latitude), "deg")
            yield Attribute.of(f"{row}_{column}_long", float(longitude), "deg")
    for grid in tie_points:
        if grid.name == "incident_angle":
            yield Attribute.of("incidence_near", float(grid.at(0.5, height / 2)), "deg")
            yield Attribute.of("incidence_far", float(grid.at(width - 0.5, height / 2)), "deg")


def _retimed(summary: Element, source_height: int, first_line: float, step: int, height: int) -> Element:
    if not (summary.get("first_line_time") and summary.get("last_line_time")):
        return summary
    start, stop = (parse_time(summary.get(f"{which}_line_time")) for which in ("first", "last"))
    first, last = (
        snap_time(start + (stop - start) * line / max(source_height - 1, 1))
        for line in (first_line, first_line + step * (height - 1))
    )
    return summary.with_values("", first_line_time=first, last_line_time=last)


def _shifted_in_range(summary: Element, columns: float) -> Element:
    """Keep the range geometry true, for SNAP's terrain correction of what we write."""
    if not (summary.get("range_spacing") and summary.get("slant_range_to_first_pixel")):
        return summary
    metres = columns * summary.number("range_spacing")
    records = [record for parent in summary.all("SRGR_Coefficients") for record in parent.children]
    if summary.get("srgr_flag") != "1" or not records:
        return summary.with_values(
            "", slant_range_to_first_pixel=summary.number("slant_range_to_first_pixel") + metres
        )
    moved = [r.with_values("", ground_range_origin=r.number("ground_range_origin") + metres) for r in records]
    terms = [term.number("srgr_coef") for term in moved[0].children] or [0.0]
    with np.errstate(all="ignore"):
        slant = float(np.polynomial.polynomial.polyval(moved[0].number("ground_range_origin"), terms))
    if not math.isfinite(slant):
        raise InputError("The product's ground range coefficients are damaged: they give no slant range.")
    return summary.with_items(Element("SRGR_Coefficients", moved)).with_values(
        "", slant_range_to_first_pixel=slant
    )


def _bounding_window(product: Product, wkt: str) -> Window:
    """The pixels around the part of the image that a WGS 84 shape covers."""
    import shapely

    if product.geocoding is None:
        raise InputError("The product has no geocoding, so give the region in pixels.")
    try:
        shape = shapely.from_wkt(wkt)
        outline = shapely.get_coordinates(shapely.segmentize(shape, max(shape.length / 2000, 1e-6)))
    except shapely.errors.ShapelyError as error:
        raise InputError(f"The region {wkt[:60]!r} is not well-known text ({error}).") from None
    # Its outline where that is in the image, and the image's border where that is in the shape.
    x, y = product.geocoding.pixels(outline[:, 0], outline[:, 1], near=product.width / 2)
    seen = (x >= 0) & (x <= product.width) & (y >= 0) & (y <= product.height)
    border = shapely.get_coordinates(shapely.segmentize(shapely.box(*product.window).exterior, 1))
    longitude, latitude = product.geocoding.lonlat(*border.T)
    covered = np.any(
        [shapely.contains_xy(shape, longitude + turn, latitude) for turn in (-360, 0, 360)], axis=0
    )
    points = np.concatenate([np.column_stack([x, y])[seen], border[covered]])
    if not len(points):
        return Window(0, 0, 0, 0)
    (left, top), (right, bottom) = np.floor(points.min(axis=0)), np.floor(points.max(axis=0)) + 1
    return Window(int(left), int(top), int(right - left), int(bottom - top))
