"""A filter with its settings, ready to be applied to any tile of a scene."""

import logging
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Backscatter, Image, Pixels, Window, array_pixels, fill_tiles
from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.speckle.settings import LEAST_ROWS, OPTIONS, RESTORE_MEAN, FilterSettings
from snap_ops.algorithms.speckle.survey import SpeckleStatistics, has_negatives, survey
from snap_ops.algorithms.speckle.table import RESTORE_RADIUS, Filter, find_filter
from snap_ops.errors import InputError, listing

log = logging.getLogger(__name__)


_BLOCK = (256, 2048)  # stays in the CPU's cache; with smaller blocks, threads queue for the GIL
_LARGEST_HALO = 640

# glibc hands freed arrays back to the system, to be faulted in again for the next block, unless it has
# seen a larger one freed (up to 32 MiB). That makes the fast filters several times slower.
np.empty(30 * 2**20, np.uint8)


@dataclass(frozen=True)
class Plan:
    filter: Filter
    settings: FilterSettings
    restore_mean: str
    """As `RESTORE_MEAN`; "auto" is where noise was subtracted."""

    @property
    def halo(self) -> int:
        """How far a pixel's result can depend on its neighbours."""
        return self._reach + (0 if self.restore_mean == "never" else RESTORE_RADIUS)

    @property
    def _reach(self) -> int:
        return self.filter.halo(self.settings) * self.settings.iterations

    def survey(self, source: Backscatter) -> SpeckleStatistics | None:
        """The scene's speckle, if it matters."""
        matters = self.filter.uses_model or self.restore_mean == "always"
        if not matters and self.restore_mean == "auto":
            matters = bool(self.settings.noise_floor) or has_negatives(source.read, source.window)
        if not matters:
            return None
        return survey(
            source.read, source.window, self.settings.looks, self.settings.noise_floor, self.filter.extra
        )

    def blocks(self, window: Window, threads: int = 1) -> list[Window]:
        """Cut an image into equal blocks: small enough for the cache, large enough to outweigh the halo."""
        down, across = (
            max(round(length / max(side, min(12 * self.halo, 1024))), 1)
            for length, side in zip(window.shape, _BLOCK, strict=True)
        )
        # The slow filters have few blocks, and every thread should get one.
        shared_out = threads * math.ceil(down * across / threads) // across
        return window.split(across, max(down, min(shared_out, window.height // max(2 * self.halo, 128))))

    def filter_block(self, read: Pixels, part: Window, scene: SpeckleStatistics | None) -> Image:
        """Filter a part of the scene whose intensity `read` gives."""
        scene = scene or SpeckleStatistics()
        restores = self.restore_mean == "always" or (self.restore_mean == "auto" and scene.has_floor)
        grown = part._replace(width=max(part.width, LANES), height=max(part.height, LEAST_ROWS)).grow(
            self.halo if restores else self._reach
        )
        block, speckle = read(grown), scene.block(grown)
        out, run, step = block, self.filter.load(), self.filter.halo(self.settings)
        for done in range(self.settings.iterations):
            out = run(out, speckle.inset(done * step), self.settings)
        if restores:
            from snap_ops.algorithms.speckle.restore import restore_mean

            out = restore_mean(block, out, speckle.inset(self._reach))
        return out[: part.height, : part.width]

    def filter_tile(self, read: Pixels, tile: Window, scene: SpeckleStatistics | None) -> Image:
        """The same for a host's tile, which is read once."""
        grown, parts = tile.grow(self.halo), self.blocks(tile)
        block = partial(self.filter_block, array_pixels(read(grown), grown), scene=scene)
        return block(tile) if len(parts) == 1 else fill_tiles(np.empty(tile.shape, np.float32), block, parts)


def make_plan(name: str, restore_mean: str = "auto", **options: object) -> Plan:
    """Check a filter's name and options. None means the default."""
    entry = find_filter(name)
    restore_mean = RESTORE_MEAN.argument(restore_mean)
    values: dict[str, Any] = dict(entry.defaults)
    for option, value in options.items():
        if option not in OPTIONS:
            raise InputError(f"The speckle filters have no option {option!r}; they have {listing(OPTIONS)}.")
        if (checked := OPTIONS[option].argument(value)) is None:
            continue
        if option in entry.defaults or option in ("looks", "noise_floor", "iterations"):
            values[option] = checked
        else:
            log.warning("%s has no %s; the value %s is ignored.", entry.name, option.replace("_", " "), value)
    settings = FilterSettings(**values)
    if settings.window_size > entry.largest_window:
        raise InputError(
            f"The window size is {settings.window_size}; {entry.name} takes up to {entry.largest_window}."
        )
    plan = Plan(entry, settings, entry.restore_mean if restore_mean == "auto" else restore_mean)
    if plan.halo > _LARGEST_HALO:
        raise InputError(
            f"{entry.name} would reach {plan.halo} pixels, over the limit of {_LARGEST_HALO}: "
            "use fewer iterations or diffusion steps, or a smaller window."
        )
    return plan
