"""Running the modes adaptive and published, which use the brightness of one channel, on a whole scene."""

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
    """The classifier for one scene, with the same attributes as `method.IceMethod`.

    `levels` are the linear sigma0 that the mode adaptive expects of the three classes. If they are None, the mode
    is published. `window_size` is the side of the local mean in pixels.
    """

    def __init__(self, channel: IceChannel, scan: Scan, window_size: int, levels: list[float] | None) -> None:
        self._channel = channel
        self._noise = channel.noise
        survey = self._survey(scan)
        self.dark_blocks = survey.blocks
        self.block = BLOCK
        self._network: Network
        if levels:
            self._network = Adaptive(survey, window_size, np.array(levels))
        else:
            self._network = Published(survey, window_size)
        self.report: Report = self._network.report
        measured = self.report.get("classes_measured", CLASS_NAMES)
        assumed = [name for name in CLASS_NAMES if name not in measured]
        self.notices = [
            f"Only {channel.band} is used. Its brightness alone cannot tell wind or left-over noise from thin "
            "ice, nor level ice from water; the mode auto can.",
            *assumed_notice(assumed),
        ]

    def _survey(self, scan: Scan) -> IceSurvey:
        def reduce(window: Window) -> list[Image]:
            # A patch that starts in the window's last row reaches into the rows below it.
            extended = window._replace(height=window.height + PATCH - 1)
            return reduce_tile(self._channel.read(extended), window.y)

        reduced = reduce_tiles(
            scan, self._channel.power.window, (BLOCK, SEGMENT), reduce, "Training the ice network"
        )
        check_calibrated(self._channel.band, reduced[0])
        segments, blocks = reduced[1].shape
        shape = (2 * segments, blocks)  # a segment is two blocks high
        if self._noise is None:
            return IceSurvey.of(reduced, np.zeros(shape, np.float32), np.zeros(shape, np.int8), 1)
        padded = Window(0, 0, shape[1] * BLOCK, shape[0] * BLOCK)
        noise = self._noise.at(padded, BLOCK)
        swath = self._noise.swath_index(padded, BLOCK)
        return IceSurvey.of(reduced, noise, swath, len(self._noise.swaths))

    def maps(self, window: Window) -> IceMaps:
        """Classify a window of pixels."""
        cell = self._network.cell
        aligned = window.on_grid(cell)
        grown = aligned.grow(self._network.halo)
        shape = (grown.height // cell, grown.width // cell)
        swath = self._noise.swath_index(grown, cell) if self._noise else np.zeros(shape, np.int8)
        maps = self._network.apply(self._channel.read(grown), grown.x, swath)
        return IceMaps(*(values[window.slices_in(aligned)] for values in maps))

    def bands(self, window: Window) -> list[Image]:
        """The three `IceMaps` of a window as a list. These modes have no bands of confidence."""
        return list(self.maps(window))
