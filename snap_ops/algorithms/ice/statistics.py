"""What all modes report: the class areas, assumed levels and the paper's region statistics."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Array, Image, Report, Scan, Window, as_blocks, rounded, spread_strips
from snap_ops.algorithms.ice.brightness.survey import CLASS_NAMES, IceMaps
from snap_ops.algorithms.ice.channel import IceChannel
from snap_ops.errors import listing

Bands: TypeAlias = Callable[[Window], list[Image]]

_SAMPLE_STRIPS, _STRIP_ROWS = 12, 16
_SMALL_SCENE = 8_000_000  # pixels
_TINY_SCENE = 1_000_000  # pixels; classifying it twice takes no time worth saving
_TILE = (1024, 256)
_LARGEST_REGION = 2048
_REGION_PIXELS = 200  # about the side of a region of water
_MOSTLY_WATER = 0.9  # a dark region with more ice would not show the noise alone


def assumed_notice(classes: Sequence[str]) -> Iterator[str]:
    if classes:
        yield (
            f"The level of {listing(name.replace('_', ' ') for name in classes)} was assumed, since the scene shows "
            "none that can be measured; take pixels of such a class with low confidence."
        )


def kept_if_small(image: Window, bands: Bands, count: int, scan: Scan) -> Bands:
    """`bands`, or for a small scene the same from memory. It gives `count` images of a window.

    `class_areas` classifies all of a small scene, and whatever reads the bands would then do so again.
    """
    if not _TINY_SCENE < image.width * image.height <= _SMALL_SCENE:
        return bands
    whole = np.empty((count, *image.shape), np.float32)

    def keep(tile: Window) -> None:
        for image_of_band, values in zip(whole, bands(tile), strict=True):
            image_of_band[tile.slices] = values

    list(scan.map(keep, image.tiles(*_TILE), "Classifying"))
    return lambda window: list(whole[:, *window.slices])


def class_areas(
    image: Window, pixel_area: float | None, maps: Callable[[Window], IceMaps], scan: Scan, *, exact: bool
) -> Report:
    """Unless `exact`, a large scene is sampled on a few strips, which spares a pass over it.

    `pixel_area` is in m².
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
    """Mean, deviation and their ratio, after subtraction alone and after the network, in regions of water."""
    regions = []
    for region in candidates:
        window = region.intersect(channel.power.window)
        window = window.intersect(Window(window.x, window.y, _LARGEST_REGION, _LARGEST_REGION))
        result = maps(window)
        valid = np.isfinite(result.classes)
        if valid.any() and (given or np.mean(result.classes[valid] == 0) > _MOSTLY_WATER):
            before, after = _statistics(channel.read(window)[valid]), _statistics(result.enhanced[valid])
            regions.append({"region": str(window), "subtraction": before, "enhanced": after})
    return regions


def darkest_regions(blocks: Image, block: int) -> list[Window]:
    """The darkest square in each third of the range, as the paper has three, from means of blocks."""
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
    mean, deviation = values.mean(dtype=np.float64), values.std(dtype=np.float64)
    return {
        "mean": rounded(mean),
        "deviation": rounded(deviation),
        "snr": rounded(mean / deviation) if deviation else None,
    }
