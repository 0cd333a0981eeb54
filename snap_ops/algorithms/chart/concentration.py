"""Ice concentration from the classifier's fuzzy memberships, by area averaging.

The scene's pixels are first summed in blocks. The blocks are resampled onto the chart's grid, and each cell's
concentration is then the ratio of its ice area to its sea area.
"""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Image, ratio
from snap_ops.algorithms.core.block_means import block_means, block_sums

_MIN_OBSERVED_FRACTION = 0.4  # of a cell's area; a cell with less is unseen


class SurfaceFractions(NamedTuple):
    """The fraction of each block's pixels, from 0 to 1, that each surface covers. The arrays have one shape.

    The fractions are never no-data, so they can be resampled and averaged without a mask.
    """

    sea: Image
    """Water and ice together: the valid pixels that are not land."""
    ice: Image
    """Thin and thick ice together."""
    thin: Image
    confidence: Image
    """The sea, with each pixel weighted by the classifier's confidence."""
    land: Image

    @classmethod
    def from_memberships(
        cls, membership: Image, confidence: Image | None, land: Image | None, block: tuple[int, int]
    ) -> "SurfaceFractions":
        """Sum a scene's pixels in blocks.

        Parameters
        ----------
        membership : (rows, columns) array
            0 for water, 1 for thin ice and 2 for thick ice. A value in between is a mixture, and NaN is no data.
        confidence : (rows, columns) array or None
            From 0 to 1. Without it, every pixel has full confidence.
        land : (rows, columns) array or None
            Positive on land.
        block : (int, int)
            The rows and the columns of a block, in pixels.
        """
        membership = np.clip(membership, 0, 2)
        if land is not None:
            np.copyto(membership, np.nan, where=land > 0)
        ice_sum, sea_count = block_sums(np.minimum(membership, 1), block)
        membership_sum = block_sums(membership, block)[0]
        # A pixel's thin fraction is m up to a membership m of 1, and 2 - m above it: that is 2 min(m, 1) - m.
        thin_sum = 2 * ice_sum - membership_sum
        # Adding 0 * membership gives the confidence the same no-data pixels as the membership.
        confidence_sum = (
            sea_count if confidence is None else block_sums(confidence + 0 * membership, block)[0]
        )
        land_count = 0 * sea_count if land is None else block_sums(land > 0, block)[0]
        block_pixels = block[0] * block[1]
        sums = (sea_count, ice_sum, thin_sum, confidence_sum, land_count)
        return cls(*(np.asarray(each / block_pixels, np.float32) for each in sums))

    def to_chart(self, samples: int, min_confidence: float) -> Chart:
        """Average fractions that lie on the chart's grid, with `samples` x `samples` of them in each cell.

        A cell is land if it holds more land than sea, and doubtful if the mean confidence of its sea is below
        `min_confidence`.
        """
        means = SurfaceFractions(*(block_means(fractions, samples) for fractions in self))
        is_observed = means.sea + means.land >= _MIN_OBSERVED_FRACTION
        is_land = means.land > means.sea
        is_doubtful = means.confidence < min_confidence * means.sea
        status = np.select(
            [~is_observed, is_land, is_doubtful],
            [Status.UNSEEN, Status.LAND, Status.DOUBTFUL],
            Status.CHARTED,
        ).astype(np.uint8)
        # Without sea, the ratios are NaN, as they must be on land and in unseen cells.
        sea = np.where(status <= Status.DOUBTFUL, means.sea, 0)
        total = np.clip(100 * ratio(means.ice, sea), 0, 100)
        thin = np.clip(100 * ratio(means.thin, sea), 0, total)
        return Chart(total, thin, status)
