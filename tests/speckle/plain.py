"""Each filter written pixel by pixel from its definition, in double precision."""

import numpy as np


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
        return mean + (max(1 - mean**2 / looks / variance, 0) if variance else 0) * (centre - mean)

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
