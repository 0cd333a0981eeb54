"""Opening the prior of a scene, from one file or from a folder of them, and the reference of a chart."""

import logging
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
_NODES = 400  # along a side of the scene, at which the prior is looked up
_REFERENCE_SAMPLES = 2_000_000  # in all
_CANDIDATES = 8  # of the files nearest in time, which are tried for one that covers the scene


def open_prior(path: Path, scene: Product) -> Prior:
    """`path` is a raster, a chart's polygons, or a folder of dated ones."""
    geocoding = _geocoding(scene)
    file = _open(choose_prior(path, scene) if path.is_dir() and not is_zarr(path) else path)
    period = file.period
    time = _time(scene)

    def read(shape: tuple[int, ...], side: int) -> Image:
        step = -(-max(shape) // _NODES)
        nodes = (-(-shape[0] // step), -(-shape[1] // step))
        return interpolated(file.on_grid(geocoding, nodes, step * side), step, shape)

    age_days = period.days_from(time) if period and time else None
    return Prior(file.path.name, read, age_days, file.notices if isinstance(file, RasterPrior) else ())


def choose_prior(folder: Path, scene: Product) -> Path:
    """The file nearest to the scene in time. One that covers the scene comes before one that does not."""
    geocoding = _geocoding(scene)
    time = _time(scene)
    if time is None:
        raise InputError(
            f"{scene.name} has no date, so no prior can be picked from {folder}. Name one file as priorFile, or "
            "put the date into the scene's file name, as in scene_20250601.tif."
        )
    files = [p for p in folder.rglob("*") if p.suffix.lower() in _SUFFIXES and not p.name.startswith(".")]
    ages = {path: period.days_from(time) for path in sorted(files) if (period := _period(path))}
    if not ages:
        raise InputError(
            f"The folder {folder} holds no dated prior. Each needs a time of its own, or a date in its name."
        )
    nearest = sorted(ages, key=ages.__getitem__)[:_CANDIDATES]
    side = -(-max(scene.width, scene.height) // 20)
    nodes = (-(-scene.height // side), -(-scene.width // side))
    covering = (path for path in nearest if np.isfinite(_open(path).on_grid(geocoding, nodes, side)).any())
    return next(covering, nearest[0])


def read_reference(path: Path, cells: Geocoding, shape: tuple[int, int]) -> tuple[Image, Period | None]:
    """A map to score a chart against, in percent on the chart's cells, and the time that it stands for."""
    file = _open(path, "reference")
    # A raster may be much finer than the chart, so each cell is the mean of several samples.
    samples = int(np.clip(np.sqrt(_REFERENCE_SAMPLES / (shape[0] * shape[1])), 1, 4))
    fine = cells.moved(0, 0, 1 / samples, 1 / samples)
    percent = block_means(
        file.on_grid(fine, (shape[0] * samples, shape[1] * samples), 1), samples, coverage=0.5
    )
    for notice in file.notices if isinstance(file, RasterPrior) else ():
        log.warning("%s", notice)
    return percent, file.period


def _open(path: Path, role: str = "prior") -> RasterPrior | ChartPrior:
    return (ChartPrior if path.suffix.lower() in sources.SUFFIXES else RasterPrior)(path, role)


def _period(path: Path) -> Period | None:
    """The name is tried first, so that a season's files need not all be opened. Other files are passed over."""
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
    if times := acquisition_times(scene.metadata):
        return times[0]
    period = period_in_name(scene.name)
    return period.start + (period.end - period.start) / 2 if period else None
