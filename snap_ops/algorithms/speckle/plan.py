"""A filter with its settings, ready to be applied to any tile of a scene."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.scales import from_intensity, to_intensity
from snap_ops.algorithms.speckle.settings import LANES, OPTIONS, Settings
from snap_ops.algorithms.speckle.survey import Scene, survey
from snap_ops.algorithms.speckle.table import Filter, find_filter
from snap_ops.errors import InputError, listing

log = logging.getLogger(__name__)

_BLOCK = (128, 2048)  # stays in the CPU's cache; with smaller blocks, threads queue for the GIL


@dataclass(frozen=True)
class Plan:
    filter: Filter
    settings: Settings

    @property
    def halo(self) -> int:
        """How far a pixel's result depends on its neighbours."""
        return self.filter.halo(self.settings) * self.settings.iterations

    def survey(self, read_rows: Callable[[int, int], Array], shape: tuple[int, int], unit: str) -> Scene:
        """Estimate the scene's speckle. `read_rows(top, bottom)` gives whole rows, in `unit`."""
        if not self.filter.uses_model:
            return Scene()

        def intensity(top: int, bottom: int) -> Image:
            return to_intensity(np.array(read_rows(top, bottom), np.float32, order="C"), unit)

        return survey(intensity, shape, self.settings.looks, self.settings.noise_floor)

    def blocks(self, shape: tuple[int, int]) -> list[tuple[slice, slice]]:
        """Cut an image into equal blocks: small enough for the cache, large enough to outweigh the halo."""
        rows, columns = (
            _cut(length, max(side, 12 * self.halo)) for length, side in zip(shape, _BLOCK, strict=True)
        )
        return [(down, across) for down in rows for across in columns]

    def filter_block(
        self,
        source: Array,
        part: tuple[slice, slice],
        unit: str,
        scene: Scene,
        origin: tuple[int, int] = (0, 0),
    ) -> Image:
        """Filter `source[part]`. Beyond `source` there is no data; `origin` is its place in the scene."""
        height, width = (cut.stop - cut.start for cut in part)
        top, left = (cut.start - self.halo for cut in part)
        block = _padded(source, top, left, height + 2 * self.halo, max(width, LANES) + 2 * self.halo)
        speckle = scene.block(origin[0] + top, origin[1] + left, block.shape[1])
        block, run = to_intensity(block, unit), self.filter.load()
        for _ in range(self.settings.iterations):
            block = run(block, speckle, self.settings)
            speckle = speckle.inset(self.filter.halo(self.settings))
        return from_intensity(block, unit)[:, :width]

    def filter_tile(self, padded: Image, unit: str, scene: Scene, origin: tuple[int, int]) -> Image:
        """Filter a tile that comes with its halo. `origin` is the scene's row and column of its corner."""
        halo = self.halo
        out = np.empty((padded.shape[0] - 2 * halo, padded.shape[1] - 2 * halo), np.float32)
        for rows, columns in self.blocks((out.shape[0], out.shape[1])):
            part = (
                slice(rows.start + halo, rows.stop + halo),
                slice(columns.start + halo, columns.stop + halo),
            )
            out[rows, columns] = self.filter_block(padded, part, unit, scene, origin)
        return out


def make_plan(name: str, **options: object) -> Plan:
    """Check a filter's name and options. None means the default."""
    entry = find_filter(name)
    values: dict[str, Any] = dict(entry.defaults)
    for option, value in options.items():
        if option not in OPTIONS:
            raise InputError(f"The speckle filters have no option {option!r}; they have {listing(OPTIONS)}.")
        if value is None:
            continue
        checked = OPTIONS[option].check(option, value)
        if option in entry.defaults or option in ("looks", "noise_floor", "iterations"):
            values[option] = checked
        else:
            log.warning("%s has no %s; the value %s is ignored.", entry.name, option.replace("_", " "), value)
    return Plan(entry, Settings(**values))


def _cut(length: int, about: int) -> list[slice]:
    count = max(round(length / about), 1)
    return [slice(length * index // count, length * (index + 1) // count) for index in range(count)]


def _padded(source: Array, top: int, left: int, height: int, width: int) -> Image:
    """A contiguous float32 copy of a rectangle, NaN where it leaves the source."""
    inside = source[max(top, 0) : top + height, max(left, 0) : left + width]
    block = np.empty((height, width), np.float32)
    if inside.shape != block.shape:
        block.fill(np.nan)
    block[max(-top, 0) :, max(-left, 0) :][: inside.shape[0], : inside.shape[1]] = inside
    return block
