"""A random-walk model of the backscatter along a line of cells, and its Kalman filter.

From one cell to the next the backscatter is as likely to rise as to fall, while the noise changes by a known
pattern. The Kalman filter runs over the residual and over every column of the design matrix. Its innovations are
what the random walk does not predict. They are independent, so least squares on them is generalised least squares
on the cells. Dark cells have a second filter of their own, which links one lead or level floe to the next.

docs/noise-equations.md gives the equations.
"""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.core.sliding import smoothed
from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.algorithms.noise import priors

_MIN_BACKSCATTER = 0.1  # of the noise, because the error of the noise can hide that much
_DARK_TOLERANCE = 3  # standard deviations of speckle by which a dark cell or its neighbours may be brighter
_ROUGHNESS_WINDOW = 7  # cells

# The classes of cells. The last two also index the state of the two filters.
_UNUSED = -1
_BRIGHT = 0
_DARK = 1


class Design(NamedTuple):
    """A sparse design matrix. In each layer, every cell depends on one parameter.

    Attributes
    ----------
    indices
        The index of that parameter, shape (layers, lines, cells).
    values
        What one unit of the parameter adds to the cell, in the same shape.
    additive_layers
        The values of this many first layers are powers. Those of the others are fractions of the backscatter.
    parameter_count
        The number of columns of the full matrix.
    """

    indices: Array
    values: Image
    additive_layers: int
    parameter_count: int


class RandomWalk(NamedTuple):
    """The random-walk model of some lines of cells. Every array has the shape (lines, cells).

    Attributes
    ----------
    residual
        The observed power less the current estimate of the noise. NaN in unused cells.
    backscatter
        An estimate of the backscattered power that is independent of the cell's own speckle.
    speckle_variance
        The variance of the observed power: the filter's measurement noise.
    roughness
        The variance of the step to the next cell, over the squared backscatter: the filter's process noise.
    cell_class
        Whether the cell is unused, bright or dark.
    """

    residual: Image
    backscatter: Image
    speckle_variance: Image
    roughness: Image
    cell_class: Array

    @classmethod
    def along_rows(
        cls, residual: Image, noise: Image, speckle: float, dark_limit: float | None
    ) -> "RandomWalk":
        """Estimate the model of each row. Cells whose backscatter is under the power `dark_limit` are dark.

        A cell's backscatter is taken from the rows above and below it, because weights that depended on the cell's
        own speckle would bias the fit.
        """
        padded = np.pad(residual, 1, constant_values=np.nan)
        above = padded[:-2, 1:-1]
        below = padded[2:, 1:-1]
        neighbours = (
            np.fmax(above, below) + np.fmin(above, below)
        ) / 2  # their mean, or the one that is valid
        floor = _MIN_BACKSCATTER * noise
        backscatter = np.maximum(np.where(np.isnan(neighbours), residual, neighbours), floor)
        speckle_variance = (np.float32(speckle) * (backscatter + noise)) ** 2

        cell_class = np.where(np.isnan(residual), np.int8(_UNUSED), np.int8(_BRIGHT))
        if dark_limit is not None:
            # A cell beside a bright one may hold a part of it, so it is not dark.
            brightest = np.fmax(np.fmax(above, below), np.fmax(padded[1:-1, :-2], padded[1:-1, 2:]))
            # Speckle must not decide, or the dark cells would be too dark where the noise is high.
            tolerance = _DARK_TOLERANCE * speckle * noise
            is_clear = np.maximum(residual, brightest) < dark_limit + tolerance
            cell_class[(neighbours < dark_limit) & is_clear] = _DARK

        roughness = _roughness(residual, above, floor, speckle_variance, cell_class)
        return cls(residual, backscatter, speckle_variance, roughness, cell_class)

    def innovations(self, design: Design, step_allowance: float = 0.0) -> Image:
        """The standardised innovations, shape (lines, cells, parameters + 1).

        The last is that of the residual, and has unit variance if the model holds. The others are those of the
        design matrix's columns. While the estimate of the noise is still far off, its steps would be taken for
        edges of floes, so a step of up to the power `step_allowance` never counts as an edge.
        """
        out = np.zeros((*self.residual.shape, design.parameter_count + 1), np.float32)
        _kalman_filter(
            np.ascontiguousarray(self.residual),
            np.ascontiguousarray(self.backscatter),
            np.ascontiguousarray(self.speckle_variance),
            np.ascontiguousarray(self.roughness),
            np.ascontiguousarray(self.cell_class),
            step_allowance,
            np.ascontiguousarray(design.indices),
            np.ascontiguousarray(design.values),
            design.additive_layers,
            np.empty((2, out.shape[2]), np.float32),
            np.empty(2),
            np.empty(2, np.int64),
            out,
        )
        return out


def _roughness(
    residual: Image, above: Image, floor: Image, speckle_variance: Image, cell_class: Array
) -> Image:
    """The relative variance of a step, from the differences between adjacent lines among cells of one class."""
    squared_level = np.maximum((residual + above) / 2, floor) ** 2
    beyond_speckle = (residual - above) ** 2 - 2 * speckle_variance
    limit = priors.MAX_ROUGHNESS**2 * squared_level + 4 * speckle_variance
    squared_step = np.minimum(beyond_speckle, limit) / squared_level
    roughness = np.zeros_like(residual)
    for each_class in (_BRIGHT, _DARK):
        members = cell_class == each_class
        if members.any():
            local_mean = smoothed(np.where(members, squared_step, np.nan), _ROUGHNESS_WINDOW)
            np.copyto(roughness, np.fmax(local_mean, 0), where=members)
    return roughness + np.float32(priors.MIN_ROUGHNESS**2)


@kernel
def _kalman_filter(
    residual: Image,
    backscatter: Image,
    speckle_variance: Image,
    roughness: Image,
    cell_class: Array,
    step_allowance: float,
    indices: Array,
    values: Image,
    additive_layers: int,
    state: Image,
    state_variance: Array,
    last_column: Array,
    out: Image,
) -> None:
    """Write the innovations of each line into `out`.

    `state`, `state_variance` and `last_column` are buffers with one entry for each class of cells. The state is
    held as the last observation less its filtered value, so adding the step to the next cell gives the innovation.
    """
    count = out.shape[2]
    for y in range(out.shape[0]):
        last_column[_BRIGHT] = -1
        last_column[_DARK] = -1
        previous_class = _UNUSED
        for x in range(out.shape[1]):
            own_class = cell_class[y, x]
            cell_out = row_at(out, y, x)
            if own_class == _UNUSED:
                continue
            last = last_column[own_class]
            innovation = row_at(state, own_class)
            is_new_patch = previous_class != own_class
            previous_class = own_class
            last_column[own_class] = x

            # Separate bright patches have unrelated levels, so the filter starts afresh in each.
            if last < 0 or x - last > priors.MAX_GAP or (is_new_patch and own_class == _BRIGHT):
                for parameter in range(count):
                    innovation[parameter] = 0
                state_variance[own_class] = speckle_variance[y, x]
                continue

            level = (backscatter[y, x] + backscatter[y, last]) / 2
            step = residual[y, x] - residual[y, last]
            innovation[count - 1] += step
            for layer in range(len(indices)):
                factor = np.float32(1) if layer < additive_layers else level
                innovation[indices[layer, y, x]] += factor * values[layer, y, x]
                innovation[indices[layer, y, last]] -= factor * values[layer, y, last]

            process_variance = max(
                roughness[y, x] * backscatter[y, x] ** 2, roughness[y, last] * backscatter[y, last] ** 2
            )
            if is_new_patch:
                process_variance = process_variance + 2 * (priors.DARK_PATCH_SPREAD * level) ** 2
            else:
                process_variance = process_variance * (x - last)
            # A step far beyond its expected size is the edge of a floe, and gets next to no weight.
            step_variance = process_variance + speckle_variance[y, x] + speckle_variance[y, last]
            process_variance += max(abs(step) - step_allowance, 0) ** 4 / (
                priors.EDGE_THRESHOLD**2 * step_variance
            )

            innovation_variance = state_variance[own_class] + process_variance + speckle_variance[y, x]
            one_minus_gain = np.float32(speckle_variance[y, x] / innovation_variance)
            weight = np.float32(1 / np.sqrt(innovation_variance))
            for parameter in range(count):
                value = innovation[parameter] * weight
                value = value if abs(value) > np.float32(1e-9) else np.float32(0)  # denormal numbers are slow
                cell_out[parameter] = value
                innovation[parameter] = value * (one_minus_gain / weight)
            state_variance[own_class] = (state_variance[own_class] + process_variance) * one_minus_gain
