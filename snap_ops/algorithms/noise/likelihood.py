"""The Gaussian likelihood of the annotation's errors, summed over azimuth blocks of the scene.

Across the track, the range pattern of each subswath and the steps at the seams inform all parameters. Along the
track, the scalloping informs the scales. Both are measured on the Kalman-filter innovations of `random_walk`.
docs/noise-equations.md gives the equations.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scan
from snap_ops.algorithms.noise import priors
from snap_ops.algorithms.noise.cells import Cells
from snap_ops.algorithms.noise.model import ErrorModel, Kind
from snap_ops.algorithms.noise.random_walk import Design, RandomWalk

_BLOCK_ROWS = 48  # rows of cells in an azimuth block
_MIN_BLOCKS = 8  # if the scene has rows enough; their disagreement measures the errors
_SAMPLE_ROWS = 12  # the rows of each block that a preliminary estimate uses
_FIRST_STEP_ALLOWANCE = 1.5  # of the highest annotated noise: the largest step that its errors can leave
_DARK_QUANTILE = 0.03  # of the residual; it gives the level of the darkest surface
_DARK_FLOOR = 0.2  # of the median noise: the lowest that this level is taken to be
_DARK_MARGIN = 0.1  # of the median noise, added to this level for the error of the noise
_DARK_FACTOR = 3  # cells up to so many times that level are dark
_DARK_SPECKLE = 3  # standard deviations of speckle that are added to the limit
_MIN_SCALLOPING = 0.003  # of the noise, from cell to cell; the annotation has none before IPF 2.9
_BLOCK_CORRELATION = 2  # a factor on variances, because all blocks see much the same ice and wind
_PRIOR_DISPERSION = 8  # the overdispersion that is assumed where blocks cannot be compared


class Likelihood(NamedTuple):
    """Normal equations: log L(p) = information_vector @ p - p @ information_matrix @ p / 2 + a constant."""

    information_matrix: Array
    information_vector: Array


class _Block(NamedTuple):
    """What one azimuth block contributes."""

    across_track: Likelihood
    """For the static parameters."""
    scalloping: Array
    """Shape (subswaths, 3): the sums that `Scene._scalloping` describes."""


@dataclass(frozen=True)
class Scene:
    """The cells of one band, and the model that is fitted to them."""

    cells: Cells
    model: ErrorModel
    scan: Scan

    def likelihood(self, parameters: Array, *, is_close: bool, all_rows: bool) -> Likelihood:
        """The likelihood of the whole parameter vector, linearised at `parameters`.

        Parameters
        ----------
        parameters
            The current estimate, in the layout of `model`.
        is_close
            Whether that estimate is good enough to tell dark cells from bright ones, and edges from seams.
        all_rows
            Use every row of cells. Otherwise a sample of each azimuth block is used, which is quicker.
        """
        spans = _azimuth_blocks(self.model.rows, all_rows=all_rows)
        dark_limit = self._dark_limit(parameters, spans) if is_close else None
        measure = partial(self._measure, parameters, dark_limit)
        blocks = list(self.scan.map(measure, spans, "Weighing the evidence"))

        matrix, vector = self._sum_across_track(spans, blocks)
        for swath in range(self.model.swaths):
            sums = np.array([block.scalloping[swath] for block in blocks])
            information, projection = _scale_from_scalloping(sums)
            index = self.model.index(Kind.SCALE).start + swath
            matrix[index, index] += information
            vector[index] += projection
        # So far the equations are those of a change from `parameters`, of which only the noise was subtracted.
        return Likelihood(matrix, vector + matrix @ self.model.noise_part(parameters))

    def _sum_across_track(self, spans: list[slice], blocks: list[_Block]) -> Likelihood:
        """Add up the blocks' normal equations, with their variances inflated by the blocks' disagreement."""
        model = self.model
        # The last offset is left out, because an offset that all subswaths share cannot be seen.
        main = np.flatnonzero(model.kind[: model.static_count] <= Kind.OFFSET)[:-1]
        equations = [block.across_track for block in blocks]
        of_main = [Likelihood(matrix[np.ix_(main, main)], vector[main]) for matrix, vector in equations]
        inflation = _BLOCK_CORRELATION * _overdispersion(of_main)

        count = len(model.kind)
        total_matrix = np.zeros((count, count))
        total_vector = np.zeros(count)
        for span, (matrix, vector) in zip(spans, equations, strict=True):
            to_block = model.at_row((span.start + span.stop - 1) / 2)
            total_matrix += to_block.T @ matrix @ to_block / inflation
            total_vector += to_block.T @ vector / inflation
        return Likelihood(total_matrix, total_vector)

    def _residual(self, parameters: Array, rows: slice) -> tuple[Image, Image]:
        """The observed power less the estimated noise, and that noise, in some rows of cells."""
        cells = self.cells.part(rows)
        noise = self.model.noise(cells, parameters, rows.start)
        return cells.observed - noise, noise

    def _dark_limit(self, parameters: Array, spans: list[slice]) -> float | None:
        """The backscattered power under which a cell is dark, from the first three rows of each block.

        All subswaths have one limit, because a noisier one would otherwise count brighter ice as dark.
        """
        samples = [self._residual(parameters, slice(span.start, span.start + 3)) for span in spans]
        residual, noise = np.concatenate(samples, axis=1)
        used = np.isfinite(residual)
        if not used.any():
            return None
        median_noise = float(np.median(noise[used]))
        highest_noise = float(np.quantile(noise[used], 0.99))
        darkest = float(np.quantile(residual[used], _DARK_QUANTILE))
        level = max(darkest, _DARK_FLOOR * median_noise) + _DARK_MARGIN * median_noise
        return _DARK_FACTOR * level + _DARK_SPECKLE * self.cells.speckle * highest_noise

    def _measure(self, parameters: Array, dark_limit: float | None, rows: slice) -> _Block:
        """Run the Kalman filter along the rows and along the columns of one azimuth block."""
        cells = self.cells.part(rows)
        residual, noise = self._residual(parameters, rows)
        step_allowance = 0.0
        if dark_limit is None:
            step_allowance = _FIRST_STEP_ALLOWANCE * float(np.fmax.reduce(cells.noise, axis=None))
        walk = RandomWalk.along_rows(residual, noise, cells.speckle, dark_limit)
        innovations = walk.innovations(self.model.design(cells), step_allowance)
        by_cell = innovations.reshape(-1, innovations.shape[2])
        products = (by_cell.T @ by_cell).astype(float)
        across_track = Likelihood(products[:-1, :-1], products[:-1, -1])
        return _Block(across_track, self._scalloping(cells, residual, noise, dark_limit))

    def _scalloping(self, cells: Cells, residual: Image, noise: Image, dark_limit: float | None) -> Array:
        """Regress the residual on the annotated noise along the track.

        For each subswath it gives three sums over the innovations of the annotated noise: of their squares, of
        their products with the residual's, and of their products with those of a backscatter that is as scalloped.
        """
        # A column that changes its subswath, or has gaps, is left out.
        is_whole = (cells.swath == cells.swath[0]).all(axis=0)
        swath = np.where(is_whole, cells.swath[0], -1)
        annotated = np.where(swath >= 0, cells.noise, 1).T
        indices = np.zeros((1, *annotated.shape), np.int32)
        design = Design(indices, annotated[None], additive_layers=1, parameter_count=1)
        walk = RandomWalk.along_rows(residual.T, noise.T, cells.speckle, dark_limit)
        innovations = walk.innovations(design)

        of_noise = innovations[..., 0]
        of_residual = innovations[..., 1]
        of_backscatter = np.where(of_noise != 0, of_noise * walk.backscatter / annotated, 0)
        products = [
            np.einsum("ij,ij->i", of_noise, other) for other in (of_noise, of_residual, of_backscatter)
        ]
        by_column = np.array(products, float)
        depth = np.abs(np.diff(annotated)).sum(axis=1) / annotated.sum(axis=1)
        sums = np.zeros((self.model.swaths, 3))
        for index in np.unique(swath[swath >= 0]):
            if depth[swath == index].mean() > _MIN_SCALLOPING:
                sums[index] = by_column[:, swath == index].sum(axis=1)
        return sums


def _azimuth_blocks(rows: int, *, all_rows: bool) -> list[slice]:
    """The rows of cells of each azimuth block, or only the first few of each."""
    count = max(round(rows / _BLOCK_ROWS), min(_MIN_BLOCKS, rows // _SAMPLE_ROWS), 1)
    spans = []
    for index in range(count):
        top = rows * index // count
        bottom = rows * (index + 1) // count
        spans.append(slice(top, bottom if all_rows else min(top + _SAMPLE_ROWS, bottom)))
    return spans


def _scale_from_scalloping(sums: Array) -> tuple[float, float]:
    """One subswath's additions to the information matrix and vector, from its blocks' sums, shape (blocks, 3)."""
    squares, with_residual, with_backscatter = sums.T
    total = squares.sum()
    if not total:
        return 0.0, 0.0
    blocks = [Likelihood(row[:1, None], row[1:2]) for row in sums]
    variance = _overdispersion(blocks) / total
    backscatter_error = priors.BACKSCATTER_SCALLOPING * with_backscatter.sum() / total
    variance += priors.SCALLOPING_DEPTH_ERROR**2 + backscatter_error**2
    scale_change = with_residual.sum() / total
    return 1 / variance, scale_change / variance


def _overdispersion(blocks: list[Likelihood]) -> float:
    """The factor by which the real variances exceed the model's: a reduced chi-square between the blocks.

    The model takes the lines for independent, but neighbouring lines see the same ice. With few blocks their
    disagreement says little, and the factor tends to `_PRIOR_DISPERSION`.
    """
    total_matrix = np.sum([block.information_matrix for block in blocks], axis=0)
    total_vector = np.sum([block.information_vector for block in blocks], axis=0)
    normalisation = 1 / np.sqrt(np.maximum(np.diag(total_matrix), 1e-30))

    def explained(matrix: Array, vector: Array) -> tuple[float, int]:
        """The sum of squares that a least-squares fit explains, and the rank of that fit."""
        eigenvalues, eigenvectors = np.linalg.eigh(matrix * np.outer(normalisation, normalisation))
        observable = eigenvalues > 1e-6
        projections = (vector * normalisation) @ eigenvectors[:, observable]
        return float(np.sum(projections**2 / eigenvalues[observable])), int(observable.sum())

    by_separate_fits = np.sum([explained(*block) for block in blocks], axis=0)
    chi_square, degrees_of_freedom = by_separate_fits - explained(total_matrix, total_vector)
    return max(float((chi_square + _PRIOR_DISPERSION) / (degrees_of_freedom + 1)), 1.0)
