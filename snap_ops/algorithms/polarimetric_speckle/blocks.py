"""The dual-pol filter on one block. docs/dual-pol.md gives the reasons for each step.

A local average of the matrices, the guide, gives the scattering parameters. Their differences give the fuzzy
weights of a mean over the window. A last step, as in Lee's filter, restores part of the pixel where the
window is heterogeneous.
"""

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import aligned_zeros
from snap_ops.algorithms.core.sliding import gaussian_taps, weighted_sums
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.polarimetric_speckle.matrices import has_data, make_semidefinite
from snap_ops.algorithms.polarimetric_speckle.scattering import PARAMETERS, RANGES, Scattering
from snap_ops.algorithms.polarimetric_speckle.settings import BACKGROUND_SIDE, GUIDE_RADII, PolSettings
from snap_ops.algorithms.polarimetric_speckle.sums import FEATURES, centre_weight, fuzzy_sums
from snap_ops.algorithms.polarimetric_speckle.surface import FuzzySurface
from snap_ops.algorithms.speckle.survey import SpeckleStatistics

_GUIDE_SIGMA = 1.2
"""The width in pixels of the first guide's Gaussian, for uncorrelated speckle."""
_FULL_SCALE = 8.0
"""The difference that the fuzzy system receives as 1, in standard deviations of that difference under speckle."""
_POWER_SCALE = 1.3
"""The width of the Gaussian weight over the difference in log span, in the same unit."""
_SECOND_GUIDE_SHARE = 0.5
"""The effective number of samples in the second guide, as a fraction of the first pass's window."""
_LEE_MARGIN = 2.0
"""A window's variance must be this many times that of speckle before any of its centre pixel is restored."""
_TARGET_SCORE = 4.27
"""The standard normal deviate that is exceeded once in 100,000 pixels. Brighter pixels are point targets."""

# Six planes are summed. The first four hold the matrix, and these are the other two.
_COUNT = 4  # 1 for each pixel that takes part in the means, and otherwise 0.
_SQUARES = 5  # The span squared, for the window's variance.


def filter_block(c2: Image, settings: PolSettings, scene: SpeckleStatistics, surface: FuzzySurface) -> Image:
    """Filter matrices shaped (4, rows, columns). The result lacks `settings.halo` pixels on each side."""
    _, height, width = c2.shape
    halo = settings.halo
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
        sums = _weighted_neighbour_sums(planes, settings, scene, surface)[inner]
        sums += centre_weight(surface, settings.adaptive) * planes[inner]
        filtered = _lee_step(c2[inner], sums / sums[_COUNT], scene.looks, settings.adaptive)
        # Point targets and all-zero matrices keep their input values.
        np.copyto(filtered, c2[inner], where=planes[_COUNT][inner] == 0)
        np.copyto(filtered, np.nan, where=~np.isfinite(c2[inner]).all(axis=0))
        make_semidefinite(filtered)
    return filtered


def _averaged(planes: Image, taps: Array) -> Image:
    """Smooth each plane with a separable kernel, normalised to a sum of 1."""
    return np.array([weighted_sums(plane, (taps / taps.sum()).astype(np.float32)) for plane in planes])


def _point_targets(planes: Image, looks: float) -> Array:
    """Mark the pixels that are too bright, in either channel, to be speckle.

    This is a greatest-of constant false alarm rate (CFAR) test: the background is the brightest of four
    squares around the pixel.
    """
    # Wilson and Hilferty's approximation of the gamma distribution's quantile.
    threshold = (1 - 1 / (9 * looks) + _TARGET_SCORE / (3 * looks**0.5)) ** 3
    sums = _averaged(planes[[0, 3, _COUNT]], np.ones(BACKGROUND_SIDE))
    means = np.where(sums[2] > 0.5, sums[:2] / sums[2], np.float32(np.nan))
    around = [np.roll(means, step, axis) for step in (BACKGROUND_SIDE, -BACKGROUND_SIDE) for axis in (1, 2)]
    background = np.fmax(np.fmax(around[0], around[1]), np.fmax(around[2], around[3]))
    powers = planes[:4:3]  # C11 and C22
    too_bright = (powers > threshold * background) & (background > 0)
    return np.asarray(too_bright.any(axis=0))


def _weighted_neighbour_sums(
    planes: Image, settings: PolSettings, scene: SpeckleStatistics, surface: FuzzySurface
) -> Image:
    """Run the passes, and return the last one's weighted sums of each plane, without the centre pixel.

    Each pass's mean is the guide of the next. The centre pixel is left out of that guide, because bright
    pixels would otherwise lose weight and the image would darken.
    """
    taps = _guide_taps(settings, scene)
    sums = _averaged(planes[:_SQUARES], taps)
    samples_per_axis = float(taps.sum() ** 2 / (taps**2).sum())
    # The effective number of samples in the guide, which is lower beside no-data.
    samples: Array | float = samples_per_axis**2 * sums[_COUNT]
    looks_per_sample = scene.looks / float(np.prod([1 + 2 * value for value in scene.correlation]))
    margin = settings.guide_reach
    # Parameter 6, Delta, is a phase. It can only be the last of the three.
    period = 360.0 if settings.combination.endswith("6") else np.inf
    for number, radius in enumerate(settings.radii, 1):
        guide = Scattering(sums[:4] / np.maximum(sums[_COUNT], np.float32(1e-30)))
        features = _features(guide, settings, samples * looks_per_sample)
        summed_planes = planes if number == len(settings.radii) else planes[:_SQUARES]
        sums = fuzzy_sums(
            summed_planes, features, surface, radius, margin, period=period, adaptive=settings.adaptive
        )
        samples = _SECOND_GUIDE_SHARE * (2 * radius + 1) ** 2
        margin = margin + radius
    return sums


def _guide_taps(settings: PolSettings, scene: SpeckleStatistics) -> Array:
    """Return the first guide's kernel.

    It is a Gaussian that widens with the speckle's correlation, or else the published boxcar.
    """
    sigma = _GUIDE_SIGMA * (1 + sum(scene.correlation) / 2) if settings.adaptive else np.inf
    return gaussian_taps(sigma, GUIDE_RADII[settings.mode])


def _features(guide: Scattering, settings: PolSettings, looks: Array | float) -> Image:
    """Return the four features that `fuzzy_sums` compares, followed by their four variances.

    Two pixels' variances add up to the square of the difference that counts as 1. `looks` is the guide's
    equivalent number of looks.
    """
    features = aligned_zeros(2 * FEATURES, *guide.span.shape)
    values = features[:FEATURES]
    variances = features[FEATURES:]
    for index, digit in enumerate(settings.combination):
        name = PARAMETERS[int(digit) - 1]
        if settings.adaptive:
            # PolSARpro's mean delta jumps where the phase of C12 passes zero; the main delta does not.
            values[index] = guide.main_delta if name == "Delta" else guide.value(name)
            variances[index] = guide.variance(name) * (_FULL_SCALE**2 / looks)
        else:
            values[index] = guide.value(name)
            variances[index] = RANGES[name] ** 2 / 2
    if settings.adaptive:
        values[3] = np.log(guide.span)
        variances[3] = guide.span_variance * (2 * float(np.log(2)) * _POWER_SCALE**2 / looks)
    return features


def _lee_step(c2: Image, means: Image, looks: float, adaptive: bool) -> Image:
    """Return mean + gain * (pixel - mean). One gain from 0 to 1 serves the whole matrix, which keeps the phase."""
    mean = means[:4]
    relative_variance = means[_SQUARES] / (mean[0] + mean[3]) ** 2 - 1
    if adaptive:
        gain = 1 - Scattering(mean).span_variance * (_LEE_MARGIN / looks) / relative_variance
    else:
        gain = (1 - 1 / (looks * relative_variance)) / (1 + 1 / looks)
    gain = np.where((relative_variance > 0) & (gain > 0), gain, np.float32(0))
    return np.asarray((1 - gain) * mean + gain * c2, np.float32)
