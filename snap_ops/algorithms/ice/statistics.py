"""The statistics that all modes report: the areas of the classes, and the paper's statistics of open water.

The paper is that of Nazli and Yildirim (2026, doi:10.37391/ijeer.140105), whose tables 6 to 8 give the mean, the
standard deviation and a signal-to-noise ratio in regions of open water.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import (
    Array,
    Image,
    Report,
    Scan,
    Window,
    as_blocks,
    fill_tiles,
    rounded,
    spread_strips,
)
from snap_ops.algorithms.ice.brightness.survey import CLASS_NAMES, IceMaps
from snap_ops.algorithms.ice.channel import IceChannel

Bands: TypeAlias = Callable[[Window], list[Image]]

_SAMPLE_STRIPS = 12  # the number of strips on which a large scene's class areas are estimated
_STRIP_ROWS = 16
_SMALL_SCENE = 8_000_000  # pixels; up to this size, all pixels are counted and the bands fit into memory
_TINY_SCENE = 1_000_000  # pixels; classifying such a scene twice takes no time worth saving
_TILE = (1024, 256)  # the width and height in pixels
_LARGEST_REGION = 2048  # pixels; a region is cut to this side, which bounds the memory
_REGION_PIXELS = 200  # about the largest side of a region of water that is found automatically
_MOSTLY_WATER = 0.9  # a share of a region's pixels; with more ice, it would not show the noise alone


def assumed_notice(classes: Sequence[str]) -> Iterator[str]:
    """The notice for the named classes, whose levels could not be measured. There is none for an empty list."""
    if classes:
        names = " and of ".join(name.replace("_", " ") for name in classes)
        yield (
            f"The level of {names} was assumed, since the scene shows none that can be measured. "
            "Treat pixels of such a class as uncertain."
        )


def cached_if_small(image: Window, bands: Bands, count: int, scan: Scan) -> Bands:
    """For a small scene, compute all bands once and return a function that reads them from memory.

    `bands` gives `count` images for a window, and is returned as it is for a large or a tiny scene. `class_areas`
    classifies all of a small scene, and without this cache whatever reads the bands would do so again.
    """
    if not _TINY_SCENE < image.width * image.height <= _SMALL_SCENE:
        return bands
    whole = np.empty((count, *image.shape), np.float32)
    fill_tiles(whole, lambda tile: np.stack(bands(tile)), image.tiles(*_TILE), scan, "Classifying")
    return lambda window: list(whole[:, *window.slices])


def class_areas(
    image: Window, pixel_area: float | None, maps: Callable[[Window], IceMaps], scan: Scan, *, exact: bool
) -> Report:
    """The report's entry `class_areas`: the share, the number of pixels and the area in km² of each class.

    `pixel_area` is in m², or None if it is unknown. Unless `exact` is true, a large scene is only sampled on a
    few strips, which saves a pass over it.
    """
    windows = image.tiles(*_TILE)
    if not exact and image.width * image.height > _SMALL_SCENE and image.height > 512:
        windows = spread_strips(image, _STRIP_ROWS, _SAMPLE_STRIPS)

    def count(window: Window) -> Array:
        classes = maps(window).classes
        return np.array([np.count_nonzero(classes == kind) for kind in range(3)])

    counts = np.sum(list(scan.map(count, windows, "Class areas")), axis=0)
    counted = sum(window.width * window.height for window in windows) / (image.width * image.height)
    report: Report = {"counted_share": rounded(counted)}
    for name, pixels in zip(CLASS_NAMES, counts, strict=True):
        report[name] = {
            "share": rounded(pixels / max(counts.sum(), 1)),
            "pixels": round(pixels / counted),
            "km2": None if pixel_area is None else rounded(pixels / counted * pixel_area / 1e6),
        }
    return report


def open_water_statistics(
    channel: IceChannel, candidates: Sequence[Window], maps: Callable[[Window], IceMaps], *, given: bool
) -> list[Report]:
    """The report's entry `open_water`: the statistics of linear sigma0 in regions of water.

    For each region it gives the mean, the standard deviation and their ratio, both of the operator's input and of
    the enhanced band. A candidate is left out if it has no valid pixel. Unless the user has `given` it, it is
    also left out if it is not nearly all classed as water.
    """
    regions = []
    for region in candidates:
        window = region.intersect(channel.power.window)
        window = window.intersect(Window(window.x, window.y, _LARGEST_REGION, _LARGEST_REGION))
        result = maps(window)
        valid = np.isfinite(result.classes)
        if not valid.any():
            continue
        if given or np.mean(result.classes[valid] == 0) > _MOSTLY_WATER:
            before = _statistics(channel.read(window)[valid])
            after = _statistics(result.enhanced[valid])
            regions.append({"region": str(window), "subtraction": before, "enhanced": after})
    return regions


def no_open_water_notice(candidates: Sequence[Window], *, given: bool) -> str:
    """The notice that says why `open_water_statistics` has kept none of these candidates."""
    if given:
        return f"The report's open_water is empty, because the region {candidates[0]} has no valid pixel."
    if candidates:
        reason = (
            f"none of the scene's darkest regions is over {_MOSTLY_WATER:.0%} water by this mode's classes"
        )
    else:
        reason = "the scene has no large enough square of valid pixels"
    return f"The report's open_water is empty, because {reason}. To measure water that you know, set region."


def darkest_regions(blocks: Image, block: int) -> list[Window]:
    """The darkest square in each third of the image's columns. There are three because the paper has three.

    `blocks` holds the mean linear sigma0 of blocks whose side is `block` pixels. A third that has no square
    without NaN gives no region. The windows are in pixels.
    """
    size = int(np.clip(min(blocks.shape) // 25, 1, max(_REGION_PIXELS // block, 1)))
    means = as_blocks(blocks, size, size).mean(axis=(2, 3))
    regions = []
    for columns in np.array_split(np.arange(means.shape[1]), 3):
        if np.isfinite(means[:, columns]).any():
            row, column = divmod(int(np.nanargmin(means[:, columns])), len(columns))
            side = size * block
            regions.append(Window(int(columns[column]) * side, row * side, side, side))
    return regions


def _statistics(values: Image) -> Report:
    mean = values.mean(dtype=np.float64)
    deviation = values.std(dtype=np.float64)
    return {
        "mean": rounded(mean),
        "deviation": rounded(deviation),
        "snr": rounded(mean / deviation) if deviation else None,
    }
