"""Concentrations from memberships: sums over blocks of pixels, then ratios in each of the chart's cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, ratio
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


@dataclass(frozen=True)
class Chart:
    """Concentrations in percent. They are no-data on `land`, where `doubtful`, and outside the scene.

    `estimate` is the total in the doubtful cells too.
    """

    total: Image
    thin: Image
    estimate: Image
    land: Array
    doubtful: Array

    @classmethod
    def of(cls, shares: Shares, samples: int, least_confidence: float) -> "Chart":
        """`shares` has so many samples along each side of a cell."""
        sea, ice, thin, confidence, land = (block_means(values, samples) for values in shares)
        seen = sea + land >= _SEEN
        is_land = seen & (land > sea)
        doubtful = seen & ~is_land & (confidence < least_confidence * sea)
        charted = np.where(seen & ~is_land, sea, 0)
        estimate = np.clip(100 * ratio(ice, charted), 0, 100)
        total = np.where(doubtful, np.float32("nan"), estimate)
        return cls(total, np.clip(100 * ratio(thin, charted), 0, total), estimate, is_land, doubtful)
