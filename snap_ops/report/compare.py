"""Comparing the speckle filters on a region of a product, as `snap-ops compare` does."""

import os
import shlex
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from snap_ops.algorithms.assessment import CELL
from snap_ops.algorithms.comparison import Comparison, compare_filters
from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.speckle.plan import make_plan
from snap_ops.algorithms.speckle.scales import find_unit, to_intensity
from snap_ops.algorithms.speckle.table import FILTERS, find_filter
from snap_ops.errors import InputError, listing
from snap_ops.formats.atomic import check_target
from snap_ops.formats.reader import open_product
from snap_ops.product.model import Band, Product
from snap_ops.product.units import CROSS_POLARISATIONS, find_scale, is_backscatter, polarisation
from snap_ops.product.window import Window
from snap_ops.report.comparison_page import comparison_page, write_comparison_csv

PAGE, TABLE = "compare.html", "compare.csv"
DEFAULT_SIDE = 512
MOST_PIXELS = 2048**2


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
) -> Comparison:
    """Run the filters (default: all) on a region, and write compare.html and compare.csv in the folder `out`.

    `band` defaults to the first co-polarised backscatter. `region` is (x, y, width, height), by default 512
    pixels square near the centre. `reference` is a product that holds the same pixels without speckle.
    """
    names = list(dict.fromkeys(find_filter(name).name for name in filters)) or list(FILTERS)
    for name in names:
        make_plan(
            name, looks=looks, window_size=window_size if "window_size" in FILTERS[name].defaults else None
        )
    for name in (PAGE, TABLE):
        check_target(Path(out, name))
    product = open_product(source)
    chosen = _choose_band(product, band, unit)
    window = _fit(Window(*region), _extent(product, chosen)) if region else _default_region(product, chosen)
    intensity = _intensity(product, chosen, window, unit)
    _check_speckled(intensity, chosen, window)
    truth = None if reference is None else _reference(open_product(reference), product, chosen, window, unit)

    comparison = compare_filters(
        intensity, names, looks=looks, window_size=window_size, reference=truth, progress=progress
    )
    best = comparison.trials[0]
    settings = {"sourceBands": chosen.name, "filter": best.name, "windowSize": best.window_size}
    command = _command(os.fspath(source), {**settings, "looks": looks, "unit": unit})
    comparison_page(comparison, f"{product.name}, {chosen.name}, region {window}", command).write(
        Path(out, PAGE)
    )
    write_comparison_csv(comparison, Path(out, TABLE))
    return comparison


def _choose_band(product: Product, name: str | None, unit: str | None) -> Band:
    suitable = [band for band in product.bands if is_backscatter(band)]
    if name:
        band = product.band(name)
        if band in suitable or (unit and not band.classes):
            return band
        raise InputError(
            f"Band {band.name} is not amplitude, intensity or dB; choose from {listing(b.name for b in suitable)}."
        )
    if not suitable:
        raise InputError(
            f"The product has no amplitude, intensity or dB band; it has {listing(product.band_names)}."
        )
    return min(suitable, key=lambda band: (not polarisation(band), polarisation(band) in CROSS_POLARISATIONS))


def _extent(product: Product, band: Band) -> Window:
    return Window(0, 0, *band.shape[::-1]) if band.shape else product.window


def _fit(region: Window, whole: Window) -> Window:
    inside = region.intersect(whole)
    if inside.is_empty:
        raise InputError(f"The region {region} lies outside the image, which is {whole}.")
    if inside.width * inside.height > MOST_PIXELS:
        raise InputError(
            f"The region {inside} has more pixels than 2048 x 2048; choose a smaller one, "
            "or score a whole scene with Speckle-Assessment."
        )
    return inside


def _default_region(product: Product, band: Band) -> Window:
    """The square nearest the centre that is nine tenths valid, or else the fullest."""
    whole = _extent(product, band)
    width, height = min(DEFAULT_SIDE, whole.width), min(DEFAULT_SIDE, whole.height)
    steps = sorted(((x, y) for x in range(-3, 4) for y in range(-3, 4)), key=lambda step: np.hypot(*step))
    shares: dict[Window, float] = {}
    for x, y in steps:
        window = Window(
            (whole.width - width) * (x + 3) // 6, (whole.height - height) * (y + 3) // 6, width, height
        )
        shares[window] = float(np.mean(np.abs(product.read(band.name, window)) > 0))
        if shares[window] >= 0.9:
            break
    return max(shares, key=shares.__getitem__)


def _intensity(product: Product, band: Band, window: Window, unit: str | None) -> Image:
    pixels = product.read(band.name, window)
    intensity = to_intensity(pixels, find_unit(unit, pixels) if unit else find_scale(product, band))
    return np.where(np.isfinite(intensity), intensity, np.float32(np.nan))


def _check_speckled(intensity: Image, band: Band, window: Window) -> None:
    values = intensity[np.isfinite(intensity)]
    if min(window.shape) < CELL or values.size < CELL**2:
        raise InputError(
            f"The region {window} of {band.name} has {values.size} valid pixels; "
            f"choose one with at least {CELL} x {CELL}."
        )
    if values.min() == values.max():
        raise InputError(f"The region {window} of {band.name} is constant; choose one with speckle in it.")


def _reference(truth: Product, product: Product, band: Band, window: Window, unit: str | None) -> Image:
    same = _choose_band(truth, band.name if len(truth.bands) > 1 else None, unit)
    if _extent(truth, same) != _extent(product, band):
        raise InputError(
            f"The reference covers {_extent(truth, same)} and the source {_extent(product, band)}; "
            "they must cover the same pixels."
        )
    return _intensity(truth, same, window, unit)


def _command(source: str, settings: dict[str, object]) -> str:
    words = ["snap-ops", "run", "Despeckle", source]
    words += [f"-P{name}={value}" for name, value in settings.items() if value is not None]
    words += ["-t", "despeckled.tif"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
