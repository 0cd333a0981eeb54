"""Each filter written pixel by pixel from its definition, in double precision."""

import numpy as np
from scipy import integrate, ndimage, optimize, stats


def each_window(image, size, estimate):
    """`estimate(window, centre)` at every valid pixel. Outside the image the window is NaN."""
    padded = np.pad(image.astype(float), size // 2, constant_values=np.nan)
    out = np.full(image.shape, np.nan)
    for y, x in zip(*np.nonzero(np.isfinite(image)), strict=True):
        out[y, x] = estimate(padded[y : y + size, x : x + size], float(image[y, x]))
    return out


def moments(values):
    values = values[np.isfinite(values)]
    return values.mean(), values.var(ddof=1) if values.size > 1 else 0.0


def mmse(values, centre, cu2):
    mean, variance = moments(values)
    signal = max(variance - mean**2 * cu2, 0) / (1 + cu2)
    return mean + signal / variance * (centre - mean) if signal else mean


def boxcar(image, looks, size):
    return each_window(image, size, lambda window, centre: np.nanmean(window))


def lee(image, looks, size):
    def estimate(window, centre):
        mean, variance = moments(window)
        signal = max((variance + mean**2) / (1 + 1 / looks) - mean**2, 0)
        return mean + signal / (signal + mean**2 / looks) * (centre - mean)

    return each_window(image, size, estimate)


def refined_lee(image, looks, size):
    side, step = {3: (1, 1), 5: (3, 1), 7: (3, 2), 9: (5, 2), 11: (5, 3)}[size]
    down, right = np.indices((size, size)) - size // 2
    edges = [  # a gradient mask, and the two sub-windows that it separates
        ([[-1, 0, 1], [-1, 0, 1], [-1, 0, 1]], (1, 2), (1, 0)),
        ([[-1, -1, -1], [0, 0, 0], [1, 1, 1]], (2, 1), (0, 1)),
        ([[-1, -1, 0], [-1, 0, 1], [0, 1, 1]], (2, 2), (0, 0)),
        ([[0, -1, -1], [1, 0, -1], [1, 1, 0]], (2, 0), (0, 2)),
    ]

    def estimate(window, centre):
        cells = [window[y : y + side, x : x + side] for y in (0, step, 2 * step) for x in (0, step, 2 * step)]
        means = np.reshape([np.nanmean(c) if np.isfinite(c).any() else np.nan for c in cells], (3, 3))
        offsets = means - means[1, 1]
        _, *sides = max(edges, key=lambda edge: round(abs(np.nansum(offsets * edge[0])), 9))
        y, x = min(sides, key=lambda cell: np.nan_to_num(abs(offsets[cell]), nan=np.inf))
        return mmse(window[down * (y - 1) + right * (x - 1) >= 0], centre, 1 / looks)

    return each_window(image, size, estimate)


def median(image, looks, size):
    return each_window(image, size, lambda window, centre: np.nanmedian(window))


def variation(window):
    mean, variance = moments(window)
    return np.sqrt(variance) / mean


def heterogeneity(window, looks):
    ci, cu, cmax = variation(window), looks**-0.5, np.sqrt(1 + 2 / looks)
    return 0.0 if ci <= cu else 1e9 if ci >= cmax else (ci - cu) / (cmax - ci)


def enhanced_lee(image, looks, size, damping=1):
    def estimate(window, centre):
        weight = np.exp(-damping * heterogeneity(window, looks))
        return weight * np.nanmean(window) + (1 - weight) * centre

    return each_window(image, size, estimate)


def weighted_mean(window, weights):
    known = np.isfinite(window)
    return np.average(window[known], weights=weights[known])


def distance(size):
    return np.hypot(*(np.indices((size, size)) - size // 2))


def frost(image, looks, size, damping=1):
    slope = -damping * distance(size)
    return each_window(image, size, lambda w, centre: weighted_mean(w, np.exp(slope * variation(w) ** 2)))


def enhanced_frost(image, looks, size, damping=1):
    slope = -damping * distance(size)
    return each_window(
        image, size, lambda w, centre: weighted_mean(w, np.exp(slope * heterogeneity(w, looks)))
    )


def gamma_map(image, looks, size):
    def estimate(window, centre):
        mean, ci2, cu2 = np.nanmean(window), variation(window) ** 2, 1 / looks
        if ci2 <= cu2 or ci2 >= 2 * cu2:
            return mean if ci2 <= cu2 else centre
        alpha = (1 + cu2) / (ci2 - cu2)
        return np.roots([alpha / mean, looks + 1 - alpha, -looks * centre]).max()

    return each_window(image, size, estimate)


def sigma_range(looks, sigma):
    def moment(power, limits):
        return integrate.fixed_quad(
            lambda v: v**power * stats.gamma.pdf(v, looks, scale=1 / looks), *limits, n=40
        )[0]

    limits = optimize.fsolve(lambda limits: [moment(power, limits) - sigma for power in (0, 1)], [0.4, 2])
    return *limits, moment(2, limits) / sigma - 1


def lee_sigma(image, looks, size, sigma=0.9, bright=np.inf):
    low, high, cu2 = sigma_range(looks, sigma)

    def estimate(window, centre):
        prior = mmse(window[distance(size) < 2], centre, 1 / looks)
        chosen = window[(window >= low * prior) & (window <= high * prior)]
        return mmse(chosen, centre, cu2) if chosen.size else prior

    above, square = image > bright, np.ones((3, 3), int)
    cores = above & (ndimage.convolve(above.astype(int), square, mode="constant") >= 5)
    return np.where(above & ndimage.binary_dilation(cores, square), image, each_window(image, size, estimate))


def snn(image, looks, size):
    def estimate(window, centre):
        pairs = np.stack([window.ravel(), window.ravel()[::-1]], axis=1)[: size * size // 2]
        return np.mean([pair[np.nanargmin(abs(pair - centre))] for pair in pairs if np.isfinite(pair).any()])

    return each_window(image, size, estimate)


def bilateral(image, looks, size, spatial_sigma=2, range_sigma=3):
    def estimate(window, centre):
        deviations = np.log(window / centre) * np.sqrt(looks)
        weights = stats.norm.pdf(distance(size) / spatial_sigma) * stats.norm.pdf(deviations / range_sigma)
        return weighted_mean(window, weights * (distance(size) <= size // 2))

    return each_window(image, size, estimate)


def self_guided(image, size, epsilon):
    mean = each_window(image, size, lambda window, centre: moments(window)[0])
    variance = each_window(image, size, lambda window, centre: moments(window)[1])
    slope = variance / (variance + epsilon(mean))
    return boxcar(slope, None, size) * image + boxcar((1 - slope) * mean, None, size)


def guided(image, looks, size, regularisation=8):
    return self_guided(image, size, lambda mean: regularisation * mean**2 / looks)


def srad(image, looks, steps):
    image, time_step = image.astype(float), 0.5
    for step in range(steps):
        p = np.pad(image, 1, constant_values=np.nan)
        north, south, west, east = np.nan_to_num(
            [p[:-2, 1:-1], p[2:, 1:-1], p[1:-1, :-2], p[1:-1, 2:]] - image
        )
        gradient = (north**2 + south**2 + west**2 + east**2) / image**2
        laplacian = (north + south + west + east) / image
        q2 = (gradient / 2 - laplacian**2 / 16) / (1 + laplacian / 4) ** 2
        q02 = (looks**-0.5 * np.exp(-step * time_step / 6)) ** 2
        c = np.pad(np.nan_to_num(np.minimum(1 / (1 + (q2 - q02) / (q02 * (1 + q02))), 1)), (0, 1))
        image += time_step / 4 * (c[1:, :-1] * south + c[:-1, 1:] * east + c[:-1, :-1] * (north + west))
    return image


def idwt(image, looks, size, steps, threshold):
    """For an image with no gaps, whose sides are multiples of 4."""
    haar = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]) / 2
    corners = [np.s_[y::2, x::2] for y in (0, 1) for x in (0, 1)]

    def guide(band):
        return self_guided(band, size, lambda mean: 2e-3)

    def level(values, limit, treat_smooth):
        smooth, *details, diagonal = np.tensordot(haar, [values[corner] for corner in corners], 1)
        details = [np.sign(band) * np.maximum(abs(band) - limit, 0) for band in details]
        parts, out = (
            np.tensordot(haar, [treat_smooth(smooth), *details, guide(diagonal)], 1),
            np.empty_like(values),
        )
        for corner, part in zip(corners, parts, strict=True):
            out[corner] = part
        return out

    logs = np.log(srad(image, looks, steps))
    return np.exp(level(logs, threshold, lambda smooth: level(smooth, 3 * threshold, guide)))
