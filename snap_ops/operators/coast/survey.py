"""The first pass over a scene, and the `fused` method, which goes on from it."""

import math
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.coast import decision, edge
from snap_ops.algorithms.coast.cells import CELL, cell_means, decibels
from snap_ops.algorithms.coast.field import LAND, NO_DATA, quantised
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.operators.coast.scene import Scene
from snap_ops.operators.contract import Report
from snap_ops.operators.scan import Scan
from snap_ops.product.window import Window

TILE = (1024, 256)
_EDGE_TILE = 512
# Sigma0 in dB, co-polarised and cross-polarised.
_BOUNDS = decision.Bounds(-17.0, -14.0), decision.Bounds(-25.0, -22.0)


@dataclass(frozen=True)
class Survey:
    cells: Array
    """`LAND`, `SEA` or `NO_DATA` for each cell."""
    level: Image
    """Each cell's brightness in dB."""
    field: Array
    """For each pixel, `NO_DATA` or `LAND`, until a method fills it in."""
    report: Report


def survey(scene: Scene, scan: Scan, doppler_limit: float, area: float, land_sigma0: float | None) -> Survey:
    """Tell land from sea in cells of 8 x 8 pixels."""
    field, means, doppler = _gather(scene, scan)
    rows, columns = (
        np.minimum(CELL * np.arange(n) + CELL // 2, m - 1)
        for n, m in zip(means.shape, field.shape, strict=True)
    )
    channel = scene.decisive
    means, floor = channel.flattened(
        means, np.maximum.accumulate(scene.mosaic.sources).clip(0)[rows], columns
    )
    level = decibels(means)

    def with_noise(sigma0_db: float) -> float:
        return 10 * math.log10(10 ** (sigma0_db / 10) + floor)

    found = decision.decide(
        level,
        doppler,
        bursts=scene.mosaic.bursts[rows],
        doppler_limit=doppler_limit,
        area=area,
        bounds=decision.Bounds(*map(with_noise, _BOUNDS[channel.is_cross]))
        if channel.can_calibrate
        else None,
        threshold=None if land_sigma0 is None else with_noise(land_sigma0),
    )
    report: Report = {"deciding_band": channel.band.name}
    if math.isfinite(found.threshold):
        report["bright_above_db"] = round(
            10 * math.log10(max(10 ** (found.threshold / 10) - floor, 1e-10)), 1
        )
    return Survey(found.field, level, field, report)


def _gather(scene: Scene, scan: Scan) -> tuple[Array, Image, Image | None]:
    image = scene.mosaic.window
    field = np.empty(image.shape, np.int8)
    means, doppler = np.empty((2, *_cells(image).shape), np.float32)

    def visit(window: Window) -> None:
        if (hertz := scene.doppler(window)) is not None:
            doppler[_cells(window).slices] = cell_means(hertz, CELL)
        intensity = scene.intensity(scene.decisive, window)
        means[_cells(window).slices] = cell_means(intensity, CELL)
        field[window.slices] = LAND
        np.copyto(field[window.slices], np.int8(NO_DATA), where=np.isnan(intensity))

    list(scan.map(visit, image.tiles(*TILE), "Land and sea"))
    return field, means, doppler if scene.doppler_band else None


def _cells(window: Window) -> Window:
    """The cells of a window that starts at the corner of one."""
    return Window(*(math.ceil(pixels / CELL) for pixels in window))


def fused(scene: Scene, found: Survey, scan: Scan) -> None:
    """Fill in the survey's field. Only tiles that hold a coast are read again."""
    image, coastal = scene.mosaic.window, abs(edge.nearness(found.cells)) < 0.999

    def visit(window: Window) -> None:
        own, cells = found.field[window.slices], _cells(window).slices
        kinds = found.cells[cells].repeat(CELL, 0).repeat(CELL, 1)[: window.height, : window.width]
        np.copyto(own, kinds, where=own != NO_DATA)
        if not coastal[cells].any():
            return
        rows, columns = (np.flatnonzero(coastal[cells].any(axis=axis)) for axis in (1, 0))
        part = Window(*(CELL * int(n) for n in (columns[0], rows[0], np.ptp(columns) + 1, np.ptp(rows) + 1)))
        part = part.shift(window.x, window.y).intersect(window)
        grown = part.grow(edge.HALO).intersect(image)
        evidence = edge.land_evidence(
            found.cells[_cells(grown).slices],
            [scene.intensity(channel, grown) for channel in scene.channels],
            scene.doppler(grown),
        )[part.slices_in(grown)]
        np.copyto(found.field[part.slices], quantised(evidence), where=np.isfinite(evidence))

    list(scan.map(visit, image.tiles(_EDGE_TILE, _EDGE_TILE), "Edge"))
