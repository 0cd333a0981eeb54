"""Opens the prior of a scene, from one file or from a folder of dated files, and the reference of a chart."""

import logging
import math
from datetime import datetime
from pathlib import Path

import numpy as np

from snap_ops.algorithms.core import Image
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.ice.prior import Prior
from snap_ops.errors import InputError
from snap_ops.formats.prior.charts import ChartPrior
from snap_ops.formats.prior.dates import period_in_name
from snap_ops.formats.prior.rasters import RasterPrior
from snap_ops.formats.reader import is_zarr
from snap_ops.formats.vector import sources
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.model import Product
from snap_ops.product.times import Period, acquisition_times

log = logging.getLogger(__name__)

_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff", ".dim", ".zarr", *sources.SUFFIXES)
_NODES = 400  # the prior is looked up at this many points along the scene's longer side, at most
_COVERAGE_NODES = 20  # points along that side at which a file is tested for covering the scene
_REFERENCE_SAMPLES = 2_000_000  # points at which a reference is sampled, at most, unless there are more cells
_CANDIDATES = 8  # this many of the files nearest in time are tested for covering the scene


def open_prior(path: Path, scene: Product) -> Prior:
    """Open the prior of a scene. `path` is a raster, a file of polygons, or a folder of such files with dates."""
    geocoding = _geocoding(scene)
    if path.is_dir() and not is_zarr(path):
        path = choose_prior(path, scene)
    file = _open(path)
    period = file.period
    time = _time(scene)

    def read(shape: tuple[int, ...], side: int) -> Image:
        """The concentration in percent on a grid of this `shape`, whose cells are `side` pixels of the scene wide."""
        step = math.ceil(max(shape) / _NODES)
        nodes = (math.ceil(shape[0] / step), math.ceil(shape[1] / step))
        return interpolated(file.on_grid(geocoding, nodes, step * side), step, shape)

    age_days = period.days_from(time) if period and time else None
    notices = file.notices if isinstance(file, RasterPrior) else ()
    return Prior(file.path.name, read, age_days, notices)


def choose_prior(folder: Path, scene: Product) -> Path:
    """The file in a folder that is nearest to the scene in time. A file that covers the scene is preferred."""
    geocoding = _geocoding(scene)
    time = _time(scene)
    if time is None:
        raise InputError(
            f"{scene.name} has no date, so no prior can be picked from {folder}. Name one file as priorFile, or "
            "put the date into the scene's file name, as in scene_20250601.tif."
        )
    ages = {}
    for path in sorted(folder.rglob("*")):
        is_map = path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
        if is_map and (period := _period(path)):
            ages[path] = period.days_from(time)
    if not ages:
        raise InputError(
            f"The folder {folder} holds no dated prior. Each needs a time of its own, or a date in its name."
        )
    nearest = sorted(ages, key=ages.__getitem__)[:_CANDIDATES]
    side = math.ceil(max(scene.width, scene.height) / _COVERAGE_NODES)
    nodes = (math.ceil(scene.height / side), math.ceil(scene.width / side))
    for path in nearest:
        if np.isfinite(_open(path).on_grid(geocoding, nodes, side)).any():
            return path
    return nearest[0]


def read_reference(path: Path, cells: Geocoding, shape: tuple[int, int]) -> tuple[Image, Period | None]:
    """Read a map to score a chart against, and the time that it stands for.

    `cells` and `shape` describe the chart's grid. The map has that shape, and is in percent with NaN for unknown.
    """
    file = _open(path, "reference")
    # A raster may be much finer than the chart, so each cell is the mean of several samples.
    samples = int(np.clip(np.sqrt(_REFERENCE_SAMPLES / (shape[0] * shape[1])), 1, 4))
    fine = cells.regridded(0, 0, 1 / samples, 1 / samples)
    sampled = file.on_grid(fine, (shape[0] * samples, shape[1] * samples), 1)
    percent = block_means(sampled, samples, coverage=0.5)
    if isinstance(file, RasterPrior):
        for notice in file.notices:
            log.warning("%s", notice)
    return percent, file.period


def _open(path: Path, role: str = "prior") -> RasterPrior | ChartPrior:
    if path.suffix.lower() in sources.SUFFIXES:
        return ChartPrior(path, role)
    return RasterPrior(path, role)


def _period(path: Path) -> Period | None:
    """A file's period, or None if it has none or is no map of concentration.

    The name is tried first, so that the files of a whole season need not all be opened.
    """
    try:
        return period_in_name(path.name) or _open(path).period
    except InputError:
        return None


def _geocoding(scene: Product) -> Geocoding:
    if (geocoding := viewing.geocoding(scene)) is None:
        raise InputError(
            f"{scene.name} has no geocoding, so a prior cannot be placed on it; leave out priorFile."
        )
    return geocoding


def _time(scene: Product) -> datetime | None:
    """A scene's time from its metadata, or else the middle of the day or month in its name."""
    if times := acquisition_times(scene.metadata):
        return times[0]
    period = period_in_name(scene.name)
    return period.start + (period.end - period.start) / 2 if period else None
