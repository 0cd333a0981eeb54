"""The noise fit: a Bayesian estimate of the errors in a band's annotated noise, from the scene itself.

It combines Gaussian priors (`priors`), a likelihood from the Kalman-filter innovations of a random-walk model of
the backscatter (`likelihood`), and Bayesian model averaging (`posterior`). The method is this project's own, and
docs/noise-equations.md gives its equations.
"""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from snap_ops.algorithms.core import Array, Scan
from snap_ops.algorithms.noise.annotated import Adjustment
from snap_ops.algorithms.noise.cells import Cells
from snap_ops.algorithms.noise.likelihood import Scene
from snap_ops.algorithms.noise.model import ErrorModel, Kind
from snap_ops.algorithms.noise.posterior import Posterior, average_models, mean_under_widest_prior

_MIN_CELLS = 100  # with fewer usable cells no fit is tried
_PRELIMINARY_PASSES = 2  # each improves the point at which the likelihood is linearised
UNKNOWN_SCALE = 0.2
"""The standard error of a scale about which the scene says nothing: about that of the prior."""
# The scene shows its noise if it brings one scale's standard error under this. It must be clearly less than
# the prior's, which is 0.32 in the first subswath and 0.199 in the others.
_MAX_SCALE_ERROR = 0.18


@dataclass(frozen=True)
class NoiseFit:
    """The result for one band.

    `profile_error` is the expected RMS error of the fitted noise across range, about its mean, in linear power.
    """

    model: ErrorModel
    posterior: Posterior
    profile_error: float

    def standard_errors(self, kind: Kind) -> Array:
        """The standard errors of a kind's static parameters, shape (subswaths,).

        Those of the offsets are about the mean offset, which cannot be told from backscatter.
        """
        index = self.model.index(kind)
        centring = np.eye(self.model.swaths)
        if kind == Kind.OFFSET:
            centring -= 1 / self.model.swaths
        covariance = centring @ self.posterior.covariance[index, index] @ centring
        return np.asarray(np.sqrt(np.abs(np.diag(covariance))))

    def adjustment(self, cell_size: int) -> Adjustment:
        """The posterior mean as a correction in the band's pixels, for cells that are `cell_size` pixels wide."""
        model = self.model
        parameters = self.posterior.mean

        def in_pixels(cell_positions: Array) -> Array:
            return (cell_positions + 0.5) * cell_size - 0.5

        has_drift = parameters[model.static_count :].any()
        rows = np.linspace(-0.5, model.rows - 0.5, 4 * model.harmonics + 1 if has_drift else 1)
        scales, shifts, offsets = model.along_track(parameters, rows)
        shapes = []
        for swath, knots in enumerate(model.knots):
            if len(knots):
                factors = 1 + parameters[model.knot_index(swath)] / scales[:, swath].mean()
                shapes.append((in_pixels(knots), factors))
            else:
                shapes.append((np.zeros(1), np.ones(1)))
        return Adjustment(
            in_pixels(rows), scales, shifts * model.shift_unit * cell_size, offsets, tuple(shapes)
        )


def fit_noise(
    cells: Cells, swaths: int, shift_unit: float, scan: Scan, cross: NoiseFit | None = None
) -> NoiseFit | None:
    """Fit the errors of the annotated noise. None if there are too few cells, or they show nothing of the noise.

    Parameters
    ----------
    cells
        The band, averaged into cells.
    swaths
        The number of subswaths.
    shift_unit
        The shift to which `cells.slope` and `cells.curvature` refer, in cells.
    scan
        The threads on which the azimuth blocks are measured.
    cross
        For a co-polarised band, the fit of the cross-polarised band of the same image. The fit starts from it.
    """
    if np.count_nonzero(cells.swath >= 0) < _MIN_CELLS:
        return None
    if cross:
        model = cross.model
        cross_parameters = parameters = cross.posterior.mean
    else:
        model = ErrorModel.of(cells, swaths, shift_unit)
        cross_parameters = None
        parameters = np.zeros(len(model.kind))
    scene = Scene(cells, model, scan)

    with threadpool_limits(1, "blas"):  # on such small matrices, BLAS threads only take the cores from ours
        for index in range(1 if cross else _PRELIMINARY_PASSES):
            likelihood = scene.likelihood(parameters, is_close=index > 0, all_rows=False)
            parameters = mean_under_widest_prior(model, likelihood)
        likelihood = scene.likelihood(parameters, is_close=True, all_rows=True)
        posterior = average_models(model, likelihood, cross_parameters)
        fit = NoiseFit(model, posterior, _profile_error(cells, model, posterior.covariance))
    shows_noise = fit.standard_errors(Kind.SCALE).min() < _MAX_SCALE_ERROR
    return fit if cross or shows_noise else None


def _profile_error(cells: Cells, model: ErrorModel, covariance: Array) -> float:
    """Propagate the covariance of the static parameters to the noise, in up to eight rows of cells."""
    sample = cells.part(np.s_[:: model.rows // 8 + 1])
    design = model.design(sample)
    used = sample.swath >= 0
    count = np.count_nonzero(used)
    if count < 2:
        return 0.0
    static = model.static_count
    matrix = np.zeros((count, static))
    for layer in range(design.additive_layers):
        matrix[np.arange(count), design.indices[layer][used]] += design.values[layer][used]
    variance = np.sum(np.cov(matrix.T) * covariance[:static, :static])
    return float(np.sqrt(abs(variance)))
