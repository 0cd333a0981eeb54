"""The two passes over a scene that make up the method `fused`.

`survey` classes cells of 8 x 8 pixels as land or sea. The CFAR methods use it too, to find water to fit on.
`fused` then refines the coast pixel by pixel.
"""

import math
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.coast import decision, edge
from snap_ops.algorithms.coast.field import CELL, LAND, NO_DATA, quantised
from snap_ops.algorithms.coast.images import CoastImages
from snap_ops.algorithms.core import Array, Image, Report, Scan, Window, repeated, to_db
from snap_ops.algorithms.core.block_means import block_means

TILE = (1024, 256)  # width and height in pixels, both whole numbers of cells
_EDGE_TILE = 512  # pixels a side
_CO_POL_BOUNDS = decision.Bounds(darkest_land=-17.0, brightest_still_sea=-14.0)  # sigma0 in dB
_CROSS_POL_BOUNDS = decision.Bounds(darkest_land=-25.0, brightest_still_sea=-22.0)  # sigma0 in dB
_FAR_FROM_COAST = 0.999  # an absolute `edge.inlandness` of 1, allowing for rounding


@dataclass(frozen=True)
class CoastSurvey:
    """The result of the first pass over a scene."""

    cells: Array
    """`LAND`, `SEA` or `NO_DATA` for each cell."""
    level: Image
    """Each cell's brightness in dB."""
    field: Array
    """The evidence field of the pixels. It is `LAND` wherever there are data, until a method fills it in."""
    report: Report


def survey(
    images: CoastImages, scan: Scan, doppler_limit: float, area: float, land_sigma0: float | None
) -> CoastSurvey:
    """Class the cells of 8 x 8 pixels as land or sea.

    `doppler_limit` is the largest absolute Doppler of land in Hz, and `area` the smallest island or lake in
    pixels. `land_sigma0` is the brightness threshold in dB, or None to estimate it from the scene.
    """
    field, means, doppler = _cell_means(images, scan)
    rows = _cell_centres(means.shape[0], field.shape[0])
    columns = _cell_centres(means.shape[1], field.shape[1])
    means, noise_floor = images.flattened(means, rows, columns)
    level = to_db(means)

    def with_noise(sigma0_db: float) -> float:
        return 10 * math.log10(10 ** (sigma0_db / 10) + noise_floor)

    bounds = None
    if images.calibrated:
        sigma0_bounds = _CO_POL_BOUNDS if images.cross is None else _CROSS_POL_BOUNDS
        bounds = decision.Bounds(*map(with_noise, sigma0_bounds))
    decided = decision.decide(
        level,
        doppler,
        bursts=images.bursts[rows],
        doppler_limit=doppler_limit,
        area=area,
        bounds=bounds,
        threshold=None if land_sigma0 is None else with_noise(land_sigma0),
    )
    report: Report = {}
    if math.isfinite(decided.threshold):
        without_noise = max(10 ** (decided.threshold / 10) - noise_floor, 1e-10)
        report["bright_above_db"] = round(10 * math.log10(without_noise), 1)
    return CoastSurvey(decided.field, level, field, report)


def _cell_centres(cells: int, pixels: int) -> Array:
    """The pixel at the centre of each cell along an axis. The last cell may be cut short."""
    return np.asarray(np.minimum(CELL * np.arange(cells) + CELL // 2, pixels - 1))


def _cell_means(images: CoastImages, scan: Scan) -> tuple[Array, Image, Image | None]:
    """A field that marks the no-data pixels, and each cell's mean intensity and mean Doppler."""
    image = images.window
    field = np.empty(image.shape, np.int8)
    means, doppler = np.empty((2, *_cells(image).shape), np.float32)

    def visit(window: Window) -> None:
        if images.doppler:
            doppler[_cells(window).slices] = block_means(images.doppler(window), CELL)
        intensity = images.deciding(window)
        means[_cells(window).slices] = block_means(intensity, CELL)
        field[window.slices] = LAND
        np.copyto(field[window.slices], np.int8(NO_DATA), where=np.isnan(intensity))

    list(scan.map(visit, image.tiles(*TILE), "Land and sea"))
    return field, means, doppler if images.doppler else None


def _cells(window: Window) -> Window:
    """The cells of a window that starts at the corner of one."""
    return Window(*(math.ceil(pixels / CELL) for pixels in window))


def fused(images: CoastImages, surveyed: CoastSurvey, scan: Scan) -> None:
    """Fill in the survey's field, in place. Only the tiles that hold a coast are read again."""
    image = images.window
    is_coastal = abs(edge.inlandness(surveyed.cells)) < _FAR_FROM_COAST

    def visit(window: Window) -> None:
        field = surveyed.field[window.slices]
        cells = _cells(window).slices
        np.copyto(field, repeated(surveyed.cells[cells], CELL, window.shape), where=field != NO_DATA)
        if not is_coastal[cells].any():
            return
        part = _bounding_box(is_coastal[cells]).shift(window.x, window.y).intersect(window)
        grown = part.grow(edge.HALO).intersect(image)
        evidence = edge.land_evidence(
            surveyed.cells[_cells(grown).slices],
            [read(grown) for read in images.intensities],
            images.doppler(grown) if images.doppler else None,
        )[part.slices_in(grown)]
        np.copyto(surveyed.field[part.slices], quantised(evidence), where=np.isfinite(evidence))

    list(scan.map(visit, image.tiles(_EDGE_TILE, _EDGE_TILE), "Edge"))


def _bounding_box(cells: Array) -> Window:
    """The smallest window, in pixels, that holds all cells that are true."""
    rows = np.flatnonzero(cells.any(axis=1))
    columns = np.flatnonzero(cells.any(axis=0))
    in_cells = columns[0], rows[0], np.ptp(columns) + 1, np.ptp(rows) + 1
    return Window(*(CELL * int(count) for count in in_cells))
