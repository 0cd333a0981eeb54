"""A chart against the truth, for the benchmarks and the tests. Positions come from the simulator and from PROJ."""

import json
from pathlib import Path

import contourpy
import numpy as np
import rasterio
import shapely
from pyproj import Transformer

from snap_ops.simulate import NO_DATA, THIN, WATER
from snap_ops.simulate.ice.truth import scene_geometry


def true_chart(truth, path, step=3):
    """The total and the thin ice in percent, in the cells of a chart's GeoTIFF."""
    with rasterio.open(path) as file:
        to_map, inverse, shape = (
            Transformer.from_crs(4326, file.crs, always_xy=True),
            np.reshape(~file.transform, (3, 3))[:2],
            file.shape,
        )
    geometry, columns, sums = (
        scene_geometry(truth.scene),
        np.arange(0, truth.width, step),
        np.zeros((3, *shape)),
    )
    nodes = np.linspace(0, truth.width, 60)
    for line, classes in zip(
        range(0, truth.height, step), truth.classes(slice(0, None, step))[:, ::step], strict=True
    ):
        latitude, longitude = geometry.locate(line, nodes)
        x, y = (
            np.interp(columns, nodes, at).astype(int)
            for at in inverse @ [*to_map.transform(longitude, latitude), 1 + 0 * nodes]
        )
        sea = classes != NO_DATA
        for total, counted in zip(sums, (sea, sea & (classes != WATER), classes == THIN), strict=True):
            np.add.at(total, (y[counted], x[counted]), 1)
    return 100 * sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)


def features(path):
    """The polygons with their properties, and the lines."""
    found = [
        (shapely.geometry.shape(f["geometry"]), f["properties"])
        for f in json.loads(Path(path).read_text())["features"]
    ]
    return [f for f in found if f[0].area], [geometry for geometry, _ in found if not geometry.area]


def on_map(geometries, crs):
    to_map = Transformer.from_crs(4326, crs, always_xy=True)
    return shapely.transform(shapely.segmentize(geometries, 0.05), to_map.transform, interleaved=False)


def edge_distances(total, path):
    """In metres, from each vertex of the true 15 % contour's longest line to the chart's ice edge."""
    with rasterio.open(path) as file:
        line = max(contourpy.contour_generator(z=np.ma.masked_invalid(total)).lines(15), key=len)
        points = shapely.points(*(rasterio.transform.xy(file.transform, line[:, 1], line[:, 0])))
        edge = shapely.union_all(on_map(features(f"{path}.geojson")[1], file.crs))
    return shapely.distance(points, edge)


def rms(found, expected):
    return float(np.sqrt(np.nanmean((found - expected) ** 2)))
