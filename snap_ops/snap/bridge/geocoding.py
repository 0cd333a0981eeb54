"""Converting tie-point grids and geocodings between SNAP's classes and ours."""

from dataclasses import replace

import numpy as np

from snap_ops.formats.dimap.snap_wkt import from_snap, to_snap
from snap_ops.product.geometry.geocoding import (
    Geocoding,
    MapGeocoding,
    TiePointGeocoding,
    TiePointGrid,
    to_sphere,
)
from snap_ops.product.model import Product
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_SAMPLES = 21
"""The number of tie points along each axis, for a kind of geocoding that has to be sampled."""


def geocoding_of(product: Java) -> Geocoding | None:
    """The geocoding of one of SNAP's products, or None if it has none that can be used."""
    coding = product.getSceneGeoCoding()
    if coding is None:
        return None
    if tied := java.cast(coding, java.TiePointGeoCoding):
        return TiePointGeocoding(_grid(tied.getLonGrid()), _grid(tied.getLatGrid()))
    if java.cast(coding, java.CrsGeoCoding):
        affine = java.cast(coding.getImageToMapTransform(), java.AffineTransform)
        x_terms = affine.getScaleX(), affine.getShearX(), affine.getTranslateX()
        y_terms = affine.getShearY(), affine.getScaleY(), affine.getTranslateY()
        return MapGeocoding(from_snap(coding.getMapCRS().toString()), (*x_terms, *y_terms))
    return _sampled(coding, product.getSceneRasterWidth(), product.getSceneRasterHeight())


def tie_points_of(product: Java) -> tuple[TiePointGrid, ...]:
    """The tie-point grids of one of SNAP's products, apart from those that belong to its geocoding."""
    grids = product.getTiePointGrids()
    return tuple(_grid(grid) for grid in grids if grid.getName() not in ("latitude", "longitude"))


def georeference(target: Java, product: Product) -> None:
    """Give `target`, one of SNAP's products, the tie-point grids and the geocoding of our `product`."""
    for grid in product.tie_points:
        _add_grid(target, grid, grid.name)
    coding = product.geocoding
    if isinstance(coding, TiePointGeocoding):
        latitude = _add_grid(target, coding.latitude, "latitude")
        longitude = _add_grid(target, coding.longitude, "longitude")
        target.setSceneGeoCoding(java.TiePointGeoCoding(latitude, longitude))
    elif isinstance(coding, MapGeocoding):
        a, b, c, d, e, f = coding.transform  # we list the matrix by rows, and Java by columns
        transform = java.AffineTransform(java.array("double", [a, d, b, e, c, f]))
        bounds = java.Rectangle(*product.window)
        target.setSceneGeoCoding(java.CrsGeoCoding(java.CRS.parseWKT(to_snap(coding.wkt)), bounds, transform))


def extend_tie_points(target: Java, product: Product) -> None:
    """Replace the latitude and longitude grids of `target` by `TiePointGeocoding.extended_beyond_image`."""
    coding = java.cast(target.getSceneGeoCoding(), java.TiePointGeoCoding)
    if coding is None or target.isMultiSize() or not isinstance(product.geocoding, TiePointGeocoding):
        return
    old = coding.getLatGrid(), coding.getLonGrid()
    if [grid.getName() for grid in old] == ["latitude", "longitude"]:
        for grid in old:
            target.removeTiePointGrid(grid)
        wider = product.geocoding.extended_beyond_image(product.width, product.height)
        georeference(target, replace(product, geocoding=wider, tie_points=()))


def _grid(grid: Java) -> TiePointGrid:
    values = java.values_of(grid.getTiePoints(), np.float32).astype(np.float64)
    return TiePointGrid(
        grid.getName(),
        values.reshape(grid.getGridHeight(), grid.getGridWidth()),
        grid.getOffsetX(),
        grid.getOffsetY(),
        grid.getSubSamplingX(),
        grid.getSubSamplingY(),
        grid.getUnit() or "",
    )


def _add_grid(target: Java, grid: TiePointGrid, name: str) -> Java:
    rows, columns = grid.values.shape
    layout = (float(number) for number in (grid.offset_x, grid.offset_y, grid.step_x, grid.step_y))
    values = grid.values.astype(np.float32).ravel()
    wrap = java.TiePointGrid.DISCONT_AT_180 if name == "longitude" else java.TiePointGrid.DISCONT_NONE
    result = java.TiePointGrid(name, columns, rows, *layout, values, wrap)
    result.setUnit(grid.unit)
    target.addTiePointGrid(result)
    return result


def _sampled(coding: Java, width: int, height: int) -> Geocoding | None:
    """Sample any other kind of geocoding, such as ground control points, on a regular grid of tie points."""
    xs = np.linspace(0.5, max(width - 0.5, 1.5), _SAMPLES)
    ys = np.linspace(0.5, max(height - 0.5, 1.5), _SAMPLES)
    places = [coding.getGeoPos(java.PixelPos(float(x), float(y)), None) for y in ys for x in xs]
    degrees = np.reshape([(place.getLon(), place.getLat()) for place in places], (_SAMPLES, _SAMPLES, 2))
    if not np.isfinite(degrees).all():
        return None
    return TiePointGeocoding.regular(xs, ys, to_sphere(degrees[..., 0], degrees[..., 1]))
