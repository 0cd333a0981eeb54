"""Comparing the speckle filters on a region of a product, as `snap-ops compare` does."""

import os
import shlex
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from snap_ops.algorithms.assessment.comparison import Comparison, compare_filters
from snap_ops.algorithms.assessment.scores import CELL
from snap_ops.algorithms.core import UNIT, Image, Scale, Window, as_image, fullest_region
from snap_ops.algorithms.core.scan import THREADS
from snap_ops.algorithms.speckle.plan import make_plan
from snap_ops.algorithms.speckle.table import FILTERS, find_filter
from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import check_target
from snap_ops.formats.reader import open_product
from snap_ops.product import units
from snap_ops.product.backscatter import main_band, open_backscatter
from snap_ops.product.model import Band, Product
from snap_ops.report.comparison_page import comparison_page, write_comparison_csv

PAGE = "compare.html"
TABLE = "compare.csv"
DEFAULT_SIDE = 512  # The side of the default region, in pixels.
MAX_PIXELS = 2048**2  # The largest region. Every filter's result is held in memory at once.


def compare(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    band: str | None = None,
    region: tuple[int, int, int, int] | None = None,
    filters: Sequence[str] = (),
    looks: float | None = None,
    window_size: int | None = None,
    unit: str | None = None,
    reference: str | os.PathLike[str] | None = None,
    progress: Callable[[str, int, int], None] = lambda label, done, total: None,
    threads: int | None = None,
) -> Comparison:
    """Run the speckle filters on a region of a product and rank them, as `snap-ops compare` does.

    Parameters
    ----------
    source : str or path
        The product.
    out : str or path
        The folder for compare.html and compare.csv.
    band : str, optional
        Default: the first co-polarised backscatter.
    region : (x, y, width, height), optional
        In pixels, up to 2048 x 2048. Default: 512 pixels square, near the centre.
    filters : list of str, optional
        Default: all.
    looks, window_size, unit
        As for `despeckle`.
    reference : str or path, optional
        A product that holds the same pixels without speckle.
    progress : callable, optional
        Called with a label, the number of filters done and their total.
    threads : int, optional
        For each filter. The default is 1, so that the times do not depend on how well a filter shares its work.

    Returns
    -------
    Comparison
        Its `trials`, best first, have each filter's `name`, `filtered` intensity, `score` and `seconds`.

    References
    ----------
    Vrinceanu, Grebby and Marsh, "The performance of speckle filters on Copernicus Sentinel-1 SAR images
    containing natural oil slicks".

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = simulate_grd(SeaScene(width=400, height=300), "scenes").path
    >>> comparison = snap_ops.compare(scene, "ranking", filters=["Boxcar", "Lee"])
    >>> sorted(trial.name for trial in comparison.trials)
    ['Boxcar', 'Lee']
    """
    threads = THREADS.argument(threads) or 1
    names = list(dict.fromkeys(find_filter(name).name for name in filters)) or list(FILTERS)
    # Check the options and the targets before the slow work starts.
    for name in names:
        has_window = "window_size" in FILTERS[name].defaults
        make_plan(name, looks=looks, window_size=window_size if has_window else None)
    for name in (PAGE, TABLE):
        check_target(Path(out, name))
    product = open_product(source)
    scale = UNIT.argument(unit)
    chosen = main_band(product, band, scale, units.is_co)
    image = open_backscatter(product, chosen, scale)
    whole = image.window
    window = _fit(Window(*region), whole) if region else fullest_region(image.stored, whole, DEFAULT_SIDE)
    intensity = as_image(image.read(window))
    _check_speckled(intensity, chosen, window)
    truth = None
    if reference is not None:
        truth = _reference(open_product(reference), whole, chosen, window, scale)

    comparison = compare_filters(
        intensity,
        names,
        looks=looks,
        window_size=window_size,
        reference=truth,
        progress=progress,
        threads=threads,
    )
    best = comparison.trials[0]
    settings = {"sourceBands": chosen.name, "filter": best.name, "windowSize": best.window_size}
    command = _command(os.fspath(source), {**settings, "looks": looks, "unit": unit})
    subject = f"{product.name}, {chosen.name}, region {window}"
    comparison_page(comparison, subject, command).write(Path(out, PAGE))
    write_comparison_csv(comparison, Path(out, TABLE))
    return comparison


def _fit(region: Window, whole: Window) -> Window:
    """Clip a region to the image, and refuse it if it is too large."""
    inside = region.inside(whole)
    if inside.width * inside.height > MAX_PIXELS:
        raise InputError(
            f"The region {inside} has more pixels than 2048 x 2048; choose a smaller one, "
            "or score a whole scene with Speckle-Assessment."
        )
    return inside


def _check_speckled(intensity: Image, band: Band, window: Window) -> None:
    """Refuse a region that is too small or too constant for its speckle to be measured."""
    values = intensity[np.isfinite(intensity)]
    if min(window.shape) < CELL or values.size < CELL**2:
        raise InputError(
            f"The region {window} of {band.name} has {values.size} valid pixels; "
            f"choose one with at least {CELL} x {CELL}."
        )
    if values.min() == values.max():
        raise InputError(f"The region {window} of {band.name} is constant; choose one with speckle in it.")


def _reference(truth: Product, whole: Window, band: Band, window: Window, unit: Scale | None) -> Image:
    """Read the speckle-free intensity of `window`. `whole` is the source's extent, which the reference must share."""
    true_band = main_band(truth, band.name if len(truth.bands) > 1 else None, unit)
    if truth.extent(true_band) != whole:
        raise InputError(
            f"The reference covers {truth.extent(true_band)} and the source {whole}; they must cover the same pixels."
        )
    return as_image(open_backscatter(truth, true_band, unit).read(window))


def _command(source: str, settings: dict[str, object]) -> str:
    """Return the shell command that applies Despeckle with these settings."""
    words = ["snap-ops", "run", "Despeckle", source]
    words += [f"-P{name}={value}" for name, value in settings.items() if value is not None]
    words += ["-t", "despeckled.tif"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
