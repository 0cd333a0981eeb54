"""The modes that see one channel: adaptive and published."""

import numpy as np

from snap_ops.algorithms.core import Image, Report, Scan, Window, reduce_tiles
from snap_ops.algorithms.ice.brightness.adaptive import Adaptive
from snap_ops.algorithms.ice.brightness.published import Published
from snap_ops.algorithms.ice.brightness.survey import (
    CLASS_NAMES,
    SEGMENT,
    IceMaps,
    IceSurvey,
    Network,
    reduce_tile,
)
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK, PATCH
from snap_ops.algorithms.ice.channel import IceChannel, check_calibrated
from snap_ops.algorithms.ice.statistics import assumed_notice


class OneChannel:
    """`levels` are the adaptive mode's expected powers; without them the mode is the published one."""

    def __init__(self, channel: IceChannel, scan: Scan, window_size: int, levels: list[float] | None) -> None:
        self._channel, self._noise = channel, channel.noise
        survey = self._survey(scan)
        self.dark_blocks, self.block = survey.blocks, BLOCK
        self._network: Network = (
            Adaptive(survey, window_size, np.array(levels)) if levels else Published(survey, window_size)
        )
        self.report: Report = self._network.report
        assumed = [
            name for name in CLASS_NAMES if name not in self.report.get("classes_measured", CLASS_NAMES)
        ]
        self.notices = [
            f"Only {channel.band} is used. Its brightness alone cannot tell wind or left-over noise from thin "
            "ice, nor level ice from water; the mode auto can.",
            *assumed_notice(assumed),
        ]

    def _survey(self, scan: Scan) -> IceSurvey:
        def reduce(window: Window) -> list[Image]:
            return reduce_tile(
                self._channel.read(window._replace(height=window.height + PATCH - 1)), window.y
            )

        reduced = reduce_tiles(
            scan, self._channel.power.window, (BLOCK, SEGMENT), reduce, "Training the ice network"
        )
        check_calibrated(self._channel.band, reduced[0])
        shape = (2 * len(reduced[1]), reduced[1].shape[1])
        if self._noise is None:
            return IceSurvey.of(reduced, np.zeros(shape, np.float32), np.zeros(shape, np.int8), 1)
        padded = Window(0, 0, shape[1] * BLOCK, shape[0] * BLOCK)
        noise, swath = self._noise.at(padded, BLOCK), self._noise.swath_index(padded, BLOCK)
        return IceSurvey.of(reduced, noise, swath, len(self._noise.swaths))

    def maps(self, window: Window) -> IceMaps:
        cell = self._network.cell
        aligned = window.on_grid(cell)
        grown = aligned.grow(self._network.halo)
        shape = (grown.height // cell, grown.width // cell)
        swath = self._noise.swath_index(grown, cell) if self._noise else np.zeros(shape, np.int8)
        maps = self._network.apply(self._channel.read(grown), grown.x, swath)
        return IceMaps(*(values[window.slices_in(aligned)] for values in maps))

    def bands(self, window: Window) -> list[Image]:
        """These modes give no confidence."""
        return list(self.maps(window))
