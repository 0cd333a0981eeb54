"""Trying speckle filters on one image, and ranking them."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from snap_ops.algorithms.assessment.scores import Assessment, assess
from snap_ops.algorithms.core import Image, Window, array_pixels
from snap_ops.algorithms.metrics import ratio_image
from snap_ops.algorithms.speckle import despeckle
from snap_ops.algorithms.speckle.survey import survey
from snap_ops.algorithms.speckle.table import find_filter


@dataclass(frozen=True)
class Trial:
    """One filter's result.

    `filtered` is linear intensity, and `ratio` is the ratio image. `window_size` is None for a filter that
    has no window.
    """

    name: str
    window_size: int | None
    filtered: Image
    ratio: Image
    score: Assessment
    seconds: float


@dataclass(frozen=True)
class Comparison:
    """The trials of several filters on one image of linear intensity, with the best first.

    They are ranked by PSNR if there is a reference, and otherwise by how close the ratio image is to pure
    speckle.
    """

    original: Image
    reference: Image | None
    looks: float
    noise_subtracted: bool
    trials: list[Trial]
    threads: int = 1


def compare_filters(
    intensity: Image,
    names: Sequence[str],
    *,
    looks: float | None = None,
    window_size: int | None = None,
    reference: Image | None = None,
    progress: Callable[[str, int, int], None] = lambda label, done, total: None,
    threads: int = 1,
) -> Comparison:
    """Run the named filters on a 2-D image of linear intensity, and score and rank them.

    `reference` is the speckle-free intensity, if it is known. Each filter runs on `threads` threads.
    `progress` is called with a label, the number of filters done and their total.

    Speckle multiplies signal and thermal noise alike. So if noise has been subtracted, its estimated floor is
    added back for the scores and the ratio images.
    """
    image = Window.of(intensity.shape)
    scene = survey(array_pixels(intensity), image, looks)
    floor = scene.block(image).floor
    noisy = intensity + floor
    truth = None if reference is None else reference + floor
    trials: list[Trial] = []
    progress("Filters", 0, len(names))
    for entry in map(find_filter, names):
        window = None
        if "window_size" in entry.defaults:
            window = window_size or int(entry.defaults["window_size"])
        filtered, seconds = _timed(intensity, entry.name, looks, window, threads)
        ratio = ratio_image(filtered + floor, noisy)
        score = assess(filtered + floor, noisy, reference=truth)
        trials.append(Trial(entry.name, window, filtered, ratio, score, seconds))
        progress("Filters", len(trials), len(names))
    trials.sort(key=lambda trial: _rank(trial.score, reference is not None))
    return Comparison(intensity, reference, scene.looks, scene.has_floor, trials, threads)


def _rank(score: Assessment, by_truth: bool) -> float:
    """Return a sort key that is lowest for the best score, and puts NaN last."""
    value = -score.psnr if by_truth else score.ratio_distance
    return math.inf if math.isnan(value) else value


def _timed(
    intensity: Image, name: str, looks: float | None, window: int | None, threads: int
) -> tuple[Image, float]:
    """Filter twice, and return the result and the seconds of the second run. The first may load or compile kernels."""
    for _ in range(2):
        start = time.perf_counter()
        filtered = despeckle(
            intensity, name, looks=looks, unit="intensity", window_size=window, threads=threads
        )
    return filtered, time.perf_counter() - start
