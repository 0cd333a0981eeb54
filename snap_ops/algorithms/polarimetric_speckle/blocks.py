"""The filter on one block: guide, fuzzy weighted mean, Lee step. docs/dual-pol.md gives the reasons."""

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import aligned_zeros
from snap_ops.algorithms.core.sliding import gaussian_taps, weighted_sums
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.polarimetric_speckle.matrices import has_data, make_semidefinite
from snap_ops.algorithms.polarimetric_speckle.scattering import PARAMETERS, RANGES, Scattering
from snap_ops.algorithms.polarimetric_speckle.settings import BACKGROUND_SIDE, GUIDE_RADII, PolSettings
from snap_ops.algorithms.polarimetric_speckle.sums import FEATURES, fuzzy_sums, own_weight
from snap_ops.algorithms.polarimetric_speckle.surface import FuzzySurface
from snap_ops.algorithms.speckle.survey import SpeckleStatistics

_GUIDE_SIGMA = 1.2  # pixels, where neighbours' speckle is independent
_FULL_SCALE = 8.0  # the difference that is 1 to the fuzzy system, in deviations of speckle
_POWER_SCALE = 1.3  # the deviation of the Gaussian over log power, likewise
_SECOND_GUIDE_SHARE = 0.5  # of the first pass's window that counts as averaged
_LEE_MARGIN = 2.0  # a window must vary this many times more than speckle before its centre is kept
_TARGET_SCORE = 4.27  # the normal deviate that speckle exceeds once in 100,000 pixels

# The planes that are summed: the matrix, then 1 for each pixel that counts, then the span squared.
_COUNT, _SQUARES = 4, 5


def filter_block(c2: Image, settings: PolSettings, scene: SpeckleStatistics, surface: FuzzySurface) -> Image:
    """Filter matrices shaped (4, rows, columns). The result lacks `settings.halo` pixels on each side."""
    (_, height, width), halo = c2.shape, settings.halo
    inner = np.s_[..., halo : height - halo, halo : width - halo]
    planes = aligned_zeros(6, height + 1, width + -width % LANES)
    usable = has_data(c2)
    np.copyto(planes[:4, :height, :width], c2, where=usable)
    planes[_COUNT, :height, :width] = usable
    # Near the block's edges and in no-data the sums are empty. Those results are never used.
    with np.errstate(all="ignore"):
        if settings.adaptive:
            planes *= ~_point_targets(planes, scene.looks)
        planes[_SQUARES] = (planes[0] + planes[3]) ** 2
        sums = _last_sums(planes, settings, scene, surface)[inner]
        sums += own_weight(surface, settings.adaptive) * planes[inner]
        filtered = _lee_step(c2[inner], sums / sums[_COUNT], scene.looks, settings.adaptive)
        np.copyto(filtered, c2[inner], where=planes[_COUNT][inner] == 0)
        np.copyto(filtered, np.nan, where=~np.isfinite(c2[inner]).all(axis=0))
        make_semidefinite(filtered)
    return filtered


def _averaged(planes: Image, taps: Array) -> Image:
    return np.array([weighted_sums(plane, (taps / taps.sum()).astype(np.float32)) for plane in planes])


def _point_targets(planes: Image, looks: float) -> Array:
    """Pixels too bright, in either channel, to be speckle on the brightest of the four squares around them."""
    # Wilson and Hilferty's approximation of the gamma distribution's quantile.
    threshold = (1 - 1 / (9 * looks) + _TARGET_SCORE / (3 * looks**0.5)) ** 3
    sums = _averaged(planes[[0, 3, _COUNT]], np.ones(BACKGROUND_SIDE))
    means = np.where(sums[2] > 0.5, sums[:2] / sums[2], np.float32(np.nan))
    around = [np.roll(means, step, axis) for step in (BACKGROUND_SIDE, -BACKGROUND_SIDE) for axis in (1, 2)]
    background = np.fmax(np.fmax(around[0], around[1]), np.fmax(around[2], around[3]))
    return np.asarray(((planes[:4:3] > threshold * background) & (background > 0)).any(axis=0))


def _last_sums(
    planes: Image, settings: PolSettings, scene: SpeckleStatistics, surface: FuzzySurface
) -> Image:
    """Each pass guides the next. A pixel is left out of that guide, or bright ones would lose weight."""
    taps = _guide_taps(settings, scene)
    sums = _averaged(planes[:_SQUARES], taps)
    samples: Array | float = (
        float(taps.sum() ** 2 / (taps**2).sum()) ** 2 * sums[_COUNT]
    )  # fewer beside no-data
    looks_per_sample = scene.looks / float(np.prod([1 + 2 * value for value in scene.correlation]))
    margin = settings.guide_reach
    turn = 360.0 if settings.combination.endswith("6") else np.inf
    for number, radius in enumerate(settings.radii, 1):
        guide = Scattering(sums[:4] / np.maximum(sums[_COUNT], np.float32(1e-30)))
        features = _features(guide, settings, samples * looks_per_sample)
        wanted = planes if number == len(settings.radii) else planes[:_SQUARES]
        sums = fuzzy_sums(wanted, features, surface, radius, margin, turn=turn, adaptive=settings.adaptive)
        samples, margin = _SECOND_GUIDE_SHARE * (2 * radius + 1) ** 2, margin + radius
    return sums


def _guide_taps(settings: PolSettings, scene: SpeckleStatistics) -> Array:
    """A Gaussian that widens with the speckle's grain; as published, a boxcar."""
    sigma = _GUIDE_SIGMA * (1 + sum(scene.correlation) / 2) if settings.adaptive else np.inf
    return gaussian_taps(sigma, GUIDE_RADII[settings.mode])


def _features(guide: Scattering, settings: PolSettings, looks: Array | float) -> Image:
    """The values that `fuzzy_sums` compares, and the squared scales of their differences, halved."""
    features = aligned_zeros(2 * FEATURES, *guide.span.shape)
    values, variances = features[:FEATURES], features[FEATURES:]
    for index, name in enumerate(PARAMETERS[int(digit) - 1] for digit in settings.combination):
        if settings.adaptive:
            # PolSARpro's mean delta jumps where the phase of C12 passes zero; the main delta does not.
            values[index] = guide.main_delta if name == "Delta" else guide.value(name)
            variances[index] = guide.variance(name) * (_FULL_SCALE**2 / looks)
        else:
            values[index], variances[index] = guide.value(name), RANGES[name] ** 2 / 2
    if settings.adaptive:
        values[3] = np.log(guide.span)
        variances[3] = guide.span_variance * (2 * float(np.log(2)) * _POWER_SCALE**2 / looks)
    return features


def _lee_step(c2: Image, means: Image, looks: float, adaptive: bool) -> Image:
    """mean + gain * (pixel - mean), with one gain between 0 and 1 for the whole matrix."""
    mean = means[:4]
    variation = means[_SQUARES] / (mean[0] + mean[3]) ** 2 - 1
    if adaptive:
        gain = 1 - Scattering(mean).span_variance * (_LEE_MARGIN / looks) / variation
    else:
        gain = (1 - 1 / (looks * variation)) / (1 + 1 / looks)
    gain = np.where((variation > 0) & (gain > 0), gain, np.float32(0))
    return np.asarray((1 - gain) * mean + gain * c2, np.float32)
