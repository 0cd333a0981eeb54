"""Which speckle filter helps most to outline real oil slicks: python -m benchmarks.oil_slicks.

Each patch of the SOS data set is filtered and cut at Otsu's threshold of its dB. The dark part is compared with the
outline that the set's authors drew.
"""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage.filters import threshold_otsu

from benchmarks.measure import DATA, print_table
from snap_ops import despeckle
from snap_ops.algorithms.speckle import FILTERS

WINDOWS = (5, 7, 9, 11, 15, 21, 31)
BLUR = "Gaussian blur"
SMALL = 0.15  # of a patch: a slick that covers less is mostly streaks


def patches(folder=DATA / "oil-slicks-sos"):
    """Amplitude and outline of those that hold both slick and sea: a threshold always finds two classes."""
    for path in sorted(folder.glob("images/*.jpg")):
        outline = np.array(Image.open(folder / "masks" / f"{path.stem}.png").convert("L")) > 127
        if 0.01 <= outline.mean() <= 0.99:
            yield np.array(Image.open(path).convert("L"), np.float32) + 0.5, outline


def overlap(amplitude, outline):
    """Intersection over union of the dark part and the outline."""
    decibels = 20 * np.log10(np.maximum(amplitude, 0.5))
    dark = decibels < threshold_otsu(decibels)
    return (dark & outline).sum() / (dark | outline).sum()


def blurred(amplitude, sigma):
    return np.sqrt(gaussian_filter(amplitude**2, sigma))


def settings(name) -> dict[str, Callable]:
    """The default first, then stronger and weaker smoothing."""
    if name == BLUR:
        return {f"sigma {sigma:g}": partial(blurred, sigma=sigma) for sigma in (1.5, 1, 2, 3, 4, 6, 8, 12)}
    entry = FILTERS[name]
    run = partial(despeckle, filter=name, unit="amplitude")
    if "diffusion_steps" in entry.defaults:
        return {f"{steps} steps": partial(run, diffusion_steps=steps) for steps in (20, 10, 40, 80, 150)}
    if "window_size" not in entry.defaults:
        return {"1 pass": run, "2 passes": partial(run, iterations=2)}
    sizes = [entry.defaults["window_size"], *(size for size in WINDOWS if size <= entry.largest_window)]
    return {f"window {size}": partial(run, window_size=size) for size in sizes}


def held_out(scores):
    """Each half of the patches under the setting that is best on the other half, and those two settings."""
    halves = np.array_split(np.arange(scores.shape[1]), 2)
    chosen = [scores[:, other].mean(axis=1).argmax() for other in halves[::-1]]
    return np.concatenate([scores[best, half] for best, half in zip(chosen, halves, strict=True)]), chosen


def main():
    data = list(patches())
    small = np.array([outline.mean() < SMALL for _, outline in data])
    plain = np.array([overlap(*patch) for patch in data])
    print(f"{len(data)} patches, {small.sum()} of them with small slicks.")
    print(f"Unfiltered: {plain.mean():.3f}, and {plain[small].mean():.3f} on the small ones.\n")
    found = {}
    for name in (BLUR, *FILTERS):
        ways = settings(name)
        scores = np.array(
            [[overlap(way(image), outline) for image, outline in data] for way in ways.values()]
        )
        tuned, chosen = held_out(scores)
        found[name] = (
            scores[0],
            tuned,
            " or ".join(dict.fromkeys(list(ways)[best] for best in sorted(chosen))),
        )
        logging.getLogger(__name__).info(
            "%s %s", name, dict(zip(ways, scores.mean(axis=1).round(3), strict=True))
        )

    def row(name):
        default, tuned, setting = found[name]
        gain = tuned - found[BLUR][1]
        margin = 1.96 * gain.std(ddof=1) / np.sqrt(len(gain))
        against = "" if name == BLUR else f"{gain.mean():+.3f} ± {margin:.3f}"
        return [
            name,
            f"{default.mean():.3f}",
            f"{default[small].mean():.3f}",
            setting,
            f"{tuned.mean():.3f}",
            against,
            f"{tuned[small].mean():.3f}",
        ]

    header = [
        "Filter",
        "At its default",
        "Small slicks",
        "Best setting",
        "At that setting",
        "Against the blur",
        "Small slicks",
    ]
    print_table(header, map(row, sorted(found, key=lambda name: -found[name][1].mean())))


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("snap_ops").setLevel(logging.ERROR)
    main()
