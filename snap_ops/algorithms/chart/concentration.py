"""Concentrations from memberships: sums over blocks of pixels, then ratios in each of the chart's cells."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Image, ratio
from snap_ops.algorithms.core.block_means import block_means, block_sums

_SEEN = 0.4  # of a cell


class Shares(NamedTuple):
    """Of each block's pixels. They are never no-data, so they can be resampled and averaged as they are."""

    sea: Image
    ice: Image
    thin: Image
    confidence: Image
    land: Image

    @classmethod
    def of(
        cls, membership: Image, confidence: Image | None, land: Image | None, block: tuple[int, int]
    ) -> "Shares":
        """The membership is 0 for water, 1 for thin and 2 for thick ice, and a mixture between them."""
        grade = np.clip(membership, 0, 2)
        if land is not None:
            np.copyto(grade, np.nan, where=land > 0)
        (ice, sea), total = block_sums(np.minimum(grade, 1), block), block_sums(grade, block)[0]
        sure = sea if confidence is None else block_sums(confidence + 0 * grade, block)[0]
        ashore = 0 * sea if land is None else block_sums(land > 0, block)[0]
        return cls(
            *(
                np.asarray(sums / (block[0] * block[1]), np.float32)
                for sums in (sea, ice, 2 * ice - total, sure, ashore)
            )
        )

    def chart(self, samples: int, least_confidence: float) -> Chart:
        """The shares have so many samples along each side of a cell."""
        sea, ice, thin, confidence, land = (block_means(values, samples) for values in self)
        status = np.select(
            [~(sea + land >= _SEEN), land > sea, confidence < least_confidence * sea],
            [Status.UNSEEN, Status.LAND, Status.DOUBTFUL],
            Status.CHARTED,
        ).astype(np.uint8)
        sea = np.where(status <= Status.DOUBTFUL, sea, 0)
        total = np.clip(100 * ratio(ice, sea), 0, 100)
        return Chart(total, np.clip(100 * ratio(thin, sea), 0, total), status)
