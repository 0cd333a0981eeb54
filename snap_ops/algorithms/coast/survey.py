"""The first pass over a scene, which tells land from sea in cells, and the `fused` method, which goes on from it."""

import math
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.coast import decision, edge
from snap_ops.algorithms.coast.field import CELL, LAND, NO_DATA, quantised
from snap_ops.algorithms.coast.images import CoastImages
from snap_ops.algorithms.core import Array, Image, Report, Scan, Window, repeated, to_db
from snap_ops.algorithms.core.block_means import block_means

TILE = (1024, 256)
_EDGE_TILE = 512
# Sigma0 in dB, co-polarised and cross-polarised.
_BOUNDS = decision.Bounds(-17.0, -14.0), decision.Bounds(-25.0, -22.0)
_OFFSHORE = 0.999  # a nearness of 1, less rounding


@dataclass(frozen=True)
class CoastSurvey:
    cells: Array
    """`LAND`, `SEA` or `NO_DATA` for each cell."""
    level: Image
    """Each cell's brightness in dB."""
    field: Array
    """For each pixel, `NO_DATA` or `LAND`, until a method fills it in."""
    report: Report


def survey(
    images: CoastImages, scan: Scan, doppler_limit: float, area: float, land_sigma0: float | None
) -> CoastSurvey:
    """Tell land from sea in cells of 8 x 8 pixels."""
    field, means, doppler = _gather(images, scan)
    rows, columns = (
        np.minimum(CELL * np.arange(n) + CELL // 2, m - 1)
        for n, m in zip(means.shape, field.shape, strict=True)
    )
    means, floor = images.flattened(means, rows, columns)
    level = to_db(means)

    def with_noise(sigma0_db: float) -> float:
        return 10 * math.log10(10 ** (sigma0_db / 10) + floor)

    found = decision.decide(
        level,
        doppler,
        bursts=images.bursts[rows],
        doppler_limit=doppler_limit,
        area=area,
        bounds=decision.Bounds(*map(with_noise, _BOUNDS[images.cross is not None]))
        if images.calibrated
        else None,
        threshold=None if land_sigma0 is None else with_noise(land_sigma0),
    )
    report: Report = {}
    if math.isfinite(found.threshold):
        report["bright_above_db"] = round(
            10 * math.log10(max(10 ** (found.threshold / 10) - floor, 1e-10)), 1
        )
    return CoastSurvey(found.field, level, field, report)


def _gather(images: CoastImages, scan: Scan) -> tuple[Array, Image, Image | None]:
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


def fused(images: CoastImages, found: CoastSurvey, scan: Scan) -> None:
    """Fill in the survey's field. Only tiles that hold a coast are read again."""
    image, coastal = images.window, abs(edge.nearness(found.cells)) < _OFFSHORE

    def visit(window: Window) -> None:
        own, cells = found.field[window.slices], _cells(window).slices
        kinds = repeated(found.cells[cells], CELL, window.shape)
        np.copyto(own, kinds, where=own != NO_DATA)
        if not coastal[cells].any():
            return
        rows, columns = (np.flatnonzero(coastal[cells].any(axis=axis)) for axis in (1, 0))
        part = Window(*(CELL * int(n) for n in (columns[0], rows[0], np.ptp(columns) + 1, np.ptp(rows) + 1)))
        part = part.shift(window.x, window.y).intersect(window)
        grown = part.grow(edge.HALO).intersect(image)
        evidence = edge.land_evidence(
            found.cells[_cells(grown).slices],
            [read(grown) for read in images.intensities],
            images.doppler(grown) if images.doppler else None,
        )[part.slices_in(grown)]
        np.copyto(found.field[part.slices], quantised(evidence), where=np.isfinite(evidence))

    list(scan.map(visit, image.tiles(_EDGE_TILE, _EDGE_TILE), "Edge"))
