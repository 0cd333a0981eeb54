"""A model of Sentinel-1's calibration and thermal noise, sampled as ESA's annotation samples them."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial

from snap_ops.algorithms.kernel import Array
from snap_ops.simulate.sentinel1.geometry import Geometry
from snap_ops.simulate.sentinel1.luts import Block, Luts, Vector
from snap_ops.simulate.sentinel1.modes import Mode

_DRIFT_DB = 0.15
"""The amplitude by which a subswath's annotated noise level varies along the track."""


def model_luts(mode: Mode, geometry: Geometry, rng: np.random.Generator, *, scalloping: bool) -> Luts:
    """The calibration and noise look-up tables of a GRD scene of any size that spans the mode's swath.

    With `scalloping`, the noise has azimuth vectors that rise toward the ends of each burst.
    """
    width = geometry.width
    height = geometry.height
    pixels = _samples(range(width), int(np.clip(width // 250, 1, 40)))
    line_step = max(height // 64, 25)
    # As in ESA's products, the calibration runs past the last line; SNAP relies on that.
    calibration = [
        Vector(line, pixels, _amplitude(mode, geometry, pixels))
        for line in range(0, height + line_step, line_step)
    ]
    burst_phases, drift_phases = rng.random((2, len(mode.beams)))
    period = max(mode.burst_lines * width / mode.width, 48)  # of the bursts, in lines
    noise = []
    blocks = []
    for rows, borders in _stepped_borders(mode, width, height, rng):
        noise += _noise_vectors(mode, geometry, _samples(rows, line_step), pixels, borders, drift_phases)
        lines = _samples(rows, int(min(period // 16, 10)))
        for beam, columns, phase in zip(mode.beams, pairwise(borders), burst_phases, strict=True):
            # The beam's centre lies a little past the middle of a burst, so the noise jumps between bursts.
            off_centre = 2 * ((lines / period + phase) % 1) - 1.04
            factors = 1 + scalloping * beam.scalloping * off_centre**2
            blocks.append(Block(beam.name, rows, range(*columns), lines, factors))
    return Luts(width, calibration, noise, blocks)


def _samples(span: range, step: int) -> Array:
    """Every `step`-th number of a range, and its last."""
    return np.union1d(span[::step], [span[-1]])


def _amplitude(mode: Mode, geometry: Geometry, pixels: Array) -> Array:
    """The calibration value A of each pixel, as in sigma0 = DN² / A²."""
    return np.asarray(mode.beta_nought / np.sqrt(np.sin(np.radians(geometry.incidence(pixels)))))


def _stepped_borders(
    mode: Mode, width: int, height: int, rng: np.random.Generator
) -> list[tuple[range, list[int]]]:
    """The scene's azimuth blocks, between which the subswath borders move by a step.

    Each is a range of lines and a list of borders: the first column of every subswath, and then the width.
    """
    cuts = (height * rng.uniform([0.15, 0.55], [0.4, 0.85])).astype(int)[: len(mode.beams) - 1]
    step = max(round(width / 1200), 1) * int(rng.choice([-1, 1]))
    blocks = []
    for index, (start, stop) in enumerate(pairwise([0, *cuts, height])):
        inner_borders = [round(beam.end * width) + (index - 1) * step for beam in mode.beams[:-1]]
        blocks.append((range(start, stop), [0, *inner_borders, width]))
    return blocks


def _noise_vectors(
    mode: Mode, geometry: Geometry, lines: Array, grid: Array, borders: list[int], phases: Array
) -> list[Vector]:
    """The noise range vectors at `lines`, in DN². They sample the pixels of `grid`, and both sides of each border."""
    inner = np.array(borders[1:-1], int)
    pixels = np.union1d(grid, np.concatenate([inner - 1, inner]))
    swath = np.searchsorted(inner, pixels, side="right")
    ends = [0.0, *(beam.end for beam in mode.beams)]
    level_db = np.empty(len(pixels))
    for index, beam in enumerate(mode.beams):
        knots = np.linspace(ends[index], ends[index + 1], len(beam.noise_db)) * geometry.width
        shape = Polynomial.fit(knots, beam.noise_db, len(knots) - 1)
        level_db[swath == index] = shape(pixels[swath == index])
    power = 10 ** (level_db / 10) * _amplitude(mode, geometry, pixels) ** 2
    drifts_db = _DRIFT_DB * np.sin(2 * np.pi * (0.6 * lines[:, None] / geometry.height + phases))
    return [
        Vector(int(line), pixels, power * 10 ** (drift_db[swath] / 10))
        for line, drift_db in zip(lines, drifts_db, strict=True)
    ]
