"""What all modes report: the class areas, assumed levels and the paper's region statistics."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from snap_ops.algorithms.cells import cell_means
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.thin_ice.survey import CLASS_NAMES, Maps, rounded
from snap_ops.errors import listing
from snap_ops.operators import viewing
from snap_ops.operators.contract import Report
from snap_ops.operators.ice.channel import IceChannel
from snap_ops.operators.scan import Scan
from snap_ops.product.geocoding import pixel_sides
from snap_ops.product.model import Product
from snap_ops.product.window import Window

_SAMPLE_STRIPS, _STRIP_ROWS = 12, 16
_SMALL_SCENE = 8_000_000
_LARGEST_REGION = 2048
_REGION_PIXELS = 200  # about the side of a region of water


def assumed_notice(classes: Sequence[str]) -> Iterator[str]:
    if classes:
        yield (
            f"The level of {listing(name.replace('_', ' ') for name in classes)} was assumed, since the scene shows "
            "none that can be measured; take pixels of such a class with low confidence."
        )


def class_areas(product: Product, maps: Callable[[Window], Maps], scan: Scan, *, exact: bool) -> Report:
    """Unless `exact`, a large scene is sampled on a few strips, which spares a pass over it."""
    windows = product.window.tiles(2048, 512)
    if not exact and product.width * product.height > _SMALL_SCENE and product.height > 512:
        tops = (np.arange(_SAMPLE_STRIPS) + 0.5) * (product.height - _STRIP_ROWS) / _SAMPLE_STRIPS
        windows = [Window(0, int(top), product.width, _STRIP_ROWS) for top in tops]

    def count(window: Window) -> Array:
        classes = maps(window).classes
        return np.array([np.count_nonzero(classes == kind) for kind in range(3)])

    counts = np.sum(list(scan.map(count, windows, "Class areas")), axis=0)
    counted = sum(window.width * window.height for window in windows) / (product.width * product.height)
    area = _pixel_area(product)
    report: Report = {"counted_share": rounded(counted)}
    for name, pixels in zip(CLASS_NAMES, counts, strict=True):
        report[name] = {
            "share": rounded(pixels / max(counts.sum(), 1)),
            "pixels": round(pixels / counted),
            "km2": None if area is None else rounded(pixels / counted * area),
        }
    return report


def _pixel_area(product: Product) -> float | None:
    """In km², at the middle of the image."""
    if (coding := viewing.geocoding(product)) is None:
        return None
    sides = pixel_sides(coding, product.width / 2, product.height / 2)
    return float(np.linalg.norm(np.cross(*sides))) / 1e6


def open_water_statistics(
    channel: IceChannel, candidates: Sequence[Window], maps: Callable[[Window], Maps], *, given: bool
) -> list[Report]:
    """Mean, deviation and their ratio, after subtraction alone and after the network, in regions of water."""
    regions = []
    for region in candidates:
        window = region.intersect(channel.product.window)
        window = window.intersect(Window(window.x, window.y, _LARGEST_REGION, _LARGEST_REGION))
        result = maps(window)
        valid = np.isfinite(result.classes)
        if valid.any() and (given or np.mean(result.classes[valid] == 0) > 0.9):
            before, after = _statistics(channel.read(window)[valid]), _statistics(result.enhanced[valid])
            regions.append({"region": str(window), "subtraction": before, "enhanced": after})
    return regions


def darkest_regions(blocks: Image, block: int) -> list[Window]:
    """The darkest square in each third of the range, as the paper has three, from means of blocks."""
    size = int(np.clip(min(blocks.shape) // 25, 1, max(_REGION_PIXELS // block, 1)))
    means = cell_means(blocks, size)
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
