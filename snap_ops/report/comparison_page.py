"""The page and the CSV table of a comparison of speckle filters."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from snap_ops.algorithms.assessment.comparison import Comparison, Trial
from snap_ops.algorithms.assessment.scores import LABELS, Assessment
from snap_ops.algorithms.core import Image, to_db
from snap_ops.formats.documents.tables import write_csv
from snap_ops.report.page import Code, Gallery, Page, Picture, Table, Text
from snap_ops.report.scores import RATIO_GUIDE, REFERENCE_GUIDES

MAX_PICTURE_SIDE = 512  # The largest side of a picture, in pixels.
MUCH_FASTER = 20  # A second filter is recommended if it is this many times as fast as the best.
MAX_BIAS = 0.04  # That filter must change the mean intensity by less than this fraction.
_RATIO_COLUMNS = ("ratio_distance", "ratio_mean", "ratio_enl", "ratio_structure", "enl", "mean_kept")
_REFERENCE_COLUMNS = ("psnr", "mssim", "edge_correlation", "edge_preservation_index")
_NO_DATA = (70, 110, 160)  # Blue, as RGB.


def recommendation(comparison: Comparison) -> str:
    """Return a text that recommends the best filter, and the best of those that are much faster and keep the mean."""
    best = comparison.trials[0]
    if comparison.reference is not None:
        text = f"Use {_label(best)}: it comes closest to the reference (PSNR {best.score.psnr:.1f} dB)."
    else:
        distance = best.score.ratio_distance
        text = f"Use {_label(best)}: its ratio image is closest to pure speckle (distance {distance:.2f})."
    for rank, trial in enumerate(comparison.trials, 1):
        if trial.seconds * MUCH_FASTER < best.seconds and abs(trial.score.mean_kept - 1) < MAX_BIAS:
            times = best.seconds / trial.seconds
            return f"{text} If time matters, {_label(trial)} ranks {rank} and is {times:.0f} times as fast."
    return text


def comparison_page(comparison: Comparison, subject: str, command: str) -> Page:
    """Build the page. `subject` names the region, and `command` applies the best filter to the whole product."""
    page = Page("Speckle filters compared", subject)
    page.section("Recommendation", Text(recommendation(comparison), prominent=True), Code(command))
    page.section(
        "Scores", _basis(comparison), _table(comparison), RATIO_GUIDE, REFERENCE_GUIDES[_against(comparison)]
    )
    _add_filtered_images(page, comparison)
    _add_ratio_images(page, comparison)
    return page


def _add_filtered_images(page: Page, comparison: Comparison) -> None:
    shown = _shown(comparison.original)
    is_cropped = comparison.original[shown].size != comparison.original.size
    crop_note = " The region's centre is shown." if is_cropped else ""
    low, high = _stretch(comparison.trials[0].filtered[shown], comparison.original[shown])
    images = {"Original": comparison.original, "Reference": comparison.reference}
    images |= {f"{rank}. {_label(trial)}": trial.filtered for rank, trial in enumerate(comparison.trials, 1)}
    page.section(
        "Filtered images",
        f"All from {low:.1f} dB (black) to {high:.1f} dB (white); blue is no data.{crop_note}",
        _gallery(images, lambda image: np.asarray((to_db(image[shown]) - low) / (high - low))),
    )


def _add_ratio_images(page: Page, comparison: Comparison) -> None:
    shown = _shown(comparison.original)
    half_range = 2.5 / math.sqrt(comparison.looks)  # 2.5 standard deviations of pure speckle
    low = max(1 - half_range, 0)
    high = 1 + half_range
    ratios = {f"{rank}. {_label(trial)}": trial.ratio for rank, trial in enumerate(comparison.trials, 1)}
    page.section(
        "Ratio images",
        f"What each filter removed, from {low:.1f} (black) to {high:.1f} (white). It should be even grain: "
        "any shape that you can recognise was blurred or left unfiltered.",
        _gallery(ratios, lambda image: (image[shown] - low) / np.float32(high - low)),
    )


def write_comparison_csv(comparison: Comparison, target: Path) -> None:
    """Write one row for each filter, best first, with its time and all its scores."""
    rows = (
        [rank, trial.name, trial.window_size, trial.seconds, _against(comparison), *trial.score]
        for rank, trial in enumerate(comparison.trials, 1)
    )
    write_csv(target, ["rank", "filter", "window_size", "seconds", "against", *Assessment._fields], rows)


def _against(comparison: Comparison) -> str:
    return "original" if comparison.reference is None else "reference"


def _label(trial: Trial) -> str:
    return f"{trial.name} {trial.window_size} x {trial.window_size}" if trial.window_size else trial.name


def _basis(comparison: Comparison) -> str:
    """Return the paragraph that states the conditions under which the scores were measured."""
    threads = "one thread" if comparison.threads == 1 else f"{comparison.threads} threads"
    text = (
        f"The filters assumed {comparison.looks:.1f} looks, and the original's ENL is "
        f"{comparison.trials[0].score.enl_original:.2f}. Times are for the region, on {threads}."
    )
    added = " Noise had been subtracted, so its estimated floor was added back for the scores and ratios."
    return text + added if comparison.noise_subtracted else text


def _table(comparison: Comparison) -> Table:
    by_truth = comparison.reference is not None
    columns = _REFERENCE_COLUMNS + _RATIO_COLUMNS if by_truth else _RATIO_COLUMNS + _REFERENCE_COLUMNS
    rows = [
        [rank, _label(trial), *(getattr(trial.score, key) for key in columns), 1000 * trial.seconds]
        for rank, trial in enumerate(comparison.trials, 1)
    ]
    return Table(["Rank", "Filter", *(LABELS[key] for key in columns), "Time (ms)"], rows, marked=[0])


def _shown(image: Image) -> tuple[slice, slice]:
    """Return the slices of the image's central part, which the page shows."""
    height, width = image.shape
    top = max(height - MAX_PICTURE_SIDE, 0) // 2
    left = max(width - MAX_PICTURE_SIDE, 0) // 2
    return slice(top, top + MAX_PICTURE_SIDE), slice(left, left + MAX_PICTURE_SIDE)


def _stretch(filtered: Image, original: Image) -> tuple[float, float]:
    """Return the limits in dB of a grey scale that covers the scene, with room for some of the speckle."""
    for image in (filtered, original):
        if (values := image[image > 0]).size:
            low, high = np.quantile(to_db(values), [0.01, 0.99])
            return float(low) - 1.5, float(high) + 1.5
    return -30.0, 0.0


def _gallery(images: Mapping[str, Image | None], to_grey: Callable[[Image], Image]) -> Gallery:
    """Make a picture of each image that is not None. `to_grey` maps it to values from 0 (black) to 1 (white)."""
    pictures = []
    for caption, image in images.items():
        if image is not None:
            grey = to_grey(image)
            pixels = np.rint(255 * np.clip(np.nan_to_num(grey), 0, 1)).astype(np.uint8)
            if np.isnan(grey).any():
                pixels = np.where(np.isnan(grey)[..., None], np.array(_NO_DATA, np.uint8), pixels[..., None])
            pictures.append(Picture.of_pixels(pixels, caption))
    return Gallery(pictures)
