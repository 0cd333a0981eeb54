"""Scoring a coastline against simulated truth, and against the real coast's bright and dark pixels."""

import json
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from snap_ops import open_product
from snap_ops.algorithms.kernel import Array
from snap_ops.simulate import ROUGH, CoastTruth

REAL_REGION = "10999,9799,1401,601"


def agreement(output: Path, truth: CoastTruth) -> float:
    expected = truth.land()
    return float(np.mean((open_product(output).read("Land_Mask") == expected)[np.isfinite(expected)]))


def read_lines(path: Path) -> list[shapely.LineString]:
    features = json.loads(path.read_text())["features"]
    return [part for f in features for part in shapely.get_parts(shapely.geometry.shape(f["geometry"]))]


def edge_errors(geojson: Path, truth: CoastTruth) -> Array:
    """From each point of the true shore that has contrast, the distance in pixels to the nearest line."""
    import contourpy

    swath, lines = truth.swath, read_lines(geojson)
    if not lines:
        return np.array([np.inf])
    found = shapely.MultiLineString(
        [np.column_stack(swath.geometry.pixels(*np.array(x.coords).T)) for x in lines]
    )
    margin = swath.width // 100 + 12
    columns, rows = np.arange(margin, swath.width - margin), np.arange(12, swath.geometry.height - 12)
    kinds = truth.coast.kinds(columns + swath.offset, rows)
    shore = np.concatenate(
        contourpy.contour_generator(z=truth.coast.shore(columns + swath.offset, rows)).lines(0)
    )
    near_rough = ndimage.maximum_filter(kinds == ROUGH, 33)[shore[:, 1].astype(int), shore[:, 0].astype(int)]
    return shapely.distance(shapely.points(shore[~near_rough][::3] + np.array([margin, 12])), found)


def bright_and_dark(intensity: Array) -> tuple[Array, Array]:
    """The pixels whose 15 x 15 mean is in the brighter or darker third between the two modes' levels."""
    level = 10 * np.log10(ndimage.uniform_filter(np.nan_to_num(intensity), 15))
    sea, land = np.percentile(level, (25, 75))
    return level > land - (land - sea) / 3, level < sea + (land - sea) / 3
