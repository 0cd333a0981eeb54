"""The modes that see one channel: adaptive and published."""

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.thin_ice.adaptive import Adaptive
from snap_ops.algorithms.thin_ice.published import Published
from snap_ops.algorithms.thin_ice.survey import CLASS_NAMES, SEGMENT, Maps, Network, Survey, reduce_tile
from snap_ops.algorithms.training_areas import BLOCK, PATCH
from snap_ops.operators.backscatter import on_grid
from snap_ops.operators.contract import Report
from snap_ops.operators.ice.channel import IceChannel
from snap_ops.operators.ice.report import assumed_notice
from snap_ops.operators.mosaic import mosaic
from snap_ops.operators.scan import Scan
from snap_ops.product.window import Window

_MEASURED, _ASSUMED = 0.5, 0.25  # the most confidence in a class, by its level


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
        self._most = np.array(
            [_ASSUMED if name in assumed else _MEASURED for name in CLASS_NAMES], np.float32
        )
        self.notices = [
            f"Only {channel.band.name} is used. One channel cannot tell wind or left-over noise from thin ice, "
            "nor level ice from water; the mode dual-pol can, with HH and HV or VV and VH.",
            *assumed_notice(assumed),
        ]

    def _survey(self, scan: Scan) -> Survey:
        def reduce(window: Window) -> list[Image]:
            return reduce_tile(
                self._channel.read(window._replace(height=window.height + PATCH - 1)), window.y
            )

        reduced = mosaic(
            scan, self._channel.product.window, (BLOCK, SEGMENT), reduce, "Training the ice network"
        )
        self._channel.check_calibrated(reduced[0])
        shape = (2 * len(reduced[1]), reduced[1].shape[1])
        if self._noise is None:
            return Survey.of(reduced, np.zeros(shape, np.float32), np.zeros(shape, np.int8), 1)
        padded = Window(0, 0, shape[1] * BLOCK, shape[0] * BLOCK)
        noise, swath = self._noise.at(padded, BLOCK), self._noise.swath_index(padded, BLOCK)
        return Survey.of(reduced, noise, swath, len(self._noise.swaths))

    def maps(self, window: Window) -> Maps:
        cell = self._network.cell
        aligned = on_grid(window, cell)
        grown = aligned.grow(self._network.halo)
        shape = (grown.height // cell, grown.width // cell)
        swath = self._noise.swath_index(grown, cell) if self._noise else np.zeros(shape, np.int8)
        maps = self._network.apply(self._channel.read(grown), grown.x, swath)
        return Maps(*(values[window.slices_in(aligned)] for values in maps))

    def bands(self, window: Window, *, confidence: bool) -> list[Image]:
        maps = self.maps(window)
        if not confidence:
            return list(maps)
        most = self._most.take(np.fmax(maps.classes, 0).astype(np.uint8))
        return [*maps, (1 - 2 * np.abs(maps.membership - maps.classes)) * most]
