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
    """One filter's result. `window_size` is None for a filter that has no window."""

    name: str
    window_size: int | None
    filtered: Image
    ratio: Image
    score: Assessment
    seconds: float


@dataclass(frozen=True)
class Comparison:
    """Trials, best first: by PSNR if there is a reference, else by how near the ratio image is to speckle."""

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
    """Run each filter on so many threads and score it. `reference` is the speckle-free intensity, if known.

    Speckle multiplies signal and thermal noise alike, so where noise has been subtracted, its estimated
    floor is added back for the scores and the ratio images.
    """
    image = Window.of(intensity.shape)
    scene = survey(array_pixels(intensity), image, looks)
    floor = scene.block(image).floor
    noisy, truth = intensity + floor, None if reference is None else reference + floor
    trials: list[Trial] = []
    progress("Filters", 0, len(names))
    for entry in map(find_filter, names):
        window = (
            window_size or int(entry.defaults["window_size"]) if "window_size" in entry.defaults else None
        )
        filtered, seconds = _timed(intensity, entry.name, looks, window, threads)
        ratio, score = ratio_image(filtered + floor, noisy), assess(filtered + floor, noisy, reference=truth)
        trials.append(Trial(entry.name, window, filtered, ratio, score, seconds))
        progress("Filters", len(trials), len(names))
    trials.sort(key=lambda trial: _rank(trial.score, reference is not None))
    return Comparison(intensity, reference, scene.looks, scene.has_floor, trials, threads)


def _rank(score: Assessment, by_truth: bool) -> float:
    value = -score.psnr if by_truth else score.ratio_distance
    return math.inf if math.isnan(value) else value


def _timed(
    intensity: Image, name: str, looks: float | None, window: int | None, threads: int
) -> tuple[Image, float]:
    """The second of two runs, since the first may load or compile kernels."""
    for _ in range(2):
        start = time.perf_counter()
        filtered = despeckle(
            intensity, name, looks=looks, unit="intensity", window_size=window, threads=threads
        )
    return filtered, time.perf_counter() - start
