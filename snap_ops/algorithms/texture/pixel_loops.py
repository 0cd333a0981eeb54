"""The pixel loops of the wavelet suppression and of the classifier. For speed, none takes a logarithm."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel


@kernel
def count_by_leading_bits(bits: Array, shift: int, counts: Array) -> None:
    """Add floats to a histogram by their leading bits. Runs, common in an approximation, are added at once."""
    for row in bits:
        last = row[0] >> shift
        run = 0
        for x in range(len(row)):
            key = row[x] >> shift
            if key != last:
                counts[last] += run
                last = key
                run = 0
            run += 1
        counts[last] += run


@kernel
def label(intensity: Image, thresholds: Image) -> Image:
    """How many of the thresholds each pixel reaches; NaN for no-data."""
    out = np.empty_like(intensity)
    for y in range(len(out)):
        line = intensity[y]
        labels = out[y]
        for x in range(len(line)):
            labels[x] = np.float32(0) if abs(line[x]) < np.inf else np.float32(np.nan)
        for threshold in thresholds:
            for x in range(len(line)):
                labels[x] += np.float32(1) if line[x] >= threshold else np.float32(0)
    return out


@kernel
def paint_blocks(means: Image, image: Image, side: int) -> Image:
    """Give each valid pixel of `image` the value that `means` has for its block of `side` pixels; others are NaN."""
    out = np.empty_like(image)
    wide = np.empty(image.shape[1], np.float32)
    for row in range(len(means)):
        for offset in range(side):
            for column in range(means.shape[1]):
                wide[column * side + offset] = means[row, column]
        for y in range(row * side, (row + 1) * side):
            line = image[y]
            painted = out[y]
            for x in range(len(wide)):
                painted[x] = wide[x] if abs(line[x]) < np.inf else np.float32(np.nan)
    return out
