"""A filter with its settings, ready to be applied to any tile of a scene."""

import logging
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Backscatter, Image, Pixels, Window, array_pixels, fill_tiles
from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.speckle.settings import MIN_ROWS, OPTIONS, RESTORE_MEAN, FilterSettings
from snap_ops.algorithms.speckle.survey import SpeckleStatistics, has_negatives, survey
from snap_ops.algorithms.speckle.table import RESTORE_RADIUS, Filter, find_filter
from snap_ops.errors import InputError, listing

log = logging.getLogger(__name__)


_BLOCK = (256, 2048)
"""Rows and columns of a block that stays in the CPU's cache. With smaller blocks, threads queue for the GIL."""
_LARGEST_HALO = 640
"""In pixels. Settings that reach further are refused, since most of a tile's work would go into its halo."""

# glibc hands freed arrays back to the system, to be faulted in again for the next block, unless it has
# seen a larger one freed (up to 32 MiB). That makes the fast filters several times slower.
np.empty(30 * 2**20, np.uint8)


@dataclass(frozen=True)
class Plan:
    """A filter and its checked settings. `make_plan` builds one."""

    filter: Filter
    settings: FilterSettings
    restore_mean: str
    """A value of `RESTORE_MEAN`. Here "auto" means that the mean is restored only if noise was subtracted."""

    @property
    def halo(self) -> int:
        """The distance in pixels up to which a pixel's result can depend on its neighbours."""
        return self._reach + (0 if self.restore_mean == "never" else RESTORE_RADIUS)

    @property
    def _reach(self) -> int:
        """The halo of the filter's iterations alone, without that of restoring the mean."""
        return self.filter.halo(self.settings) * self.settings.iterations

    def survey(self, source: Backscatter) -> SpeckleStatistics | None:
        """Estimate the scene's speckle statistics, or return None if this plan does not need them."""
        needed = self.filter.uses_model or self.restore_mean == "always"
        if not needed and self.restore_mean == "auto":
            needed = bool(self.settings.noise_floor) or has_negatives(source.read, source.window)
        if not needed:
            return None
        return survey(
            source.read, source.window, self.settings.looks, self.settings.noise_floor, self.filter.extra
        )

    def blocks(self, window: Window, threads: int = 1) -> list[Window]:
        """Cut an image into equal blocks: small enough for the cache, large enough to outweigh the halo."""
        min_side = min(12 * self.halo, 1024)
        down = max(round(window.height / max(_BLOCK[0], min_side)), 1)
        across = max(round(window.width / max(_BLOCK[1], min_side)), 1)
        # The slow filters have few blocks. Cut more rows of them, so that every thread gets an equal number.
        down_for_threads = threads * math.ceil(down * across / threads) // across
        max_down = window.height // max(2 * self.halo, 128)
        return window.split(across, max(down, min(down_for_threads, max_down)))

    def filter_block(self, read: Pixels, part: Window, scene: SpeckleStatistics | None) -> Image:
        """Return the filtered intensity of `part`.

        `read` returns linear intensity for any window, with NaN outside the scene. `scene` comes from `survey`.
        """
        scene = scene or SpeckleStatistics()
        restores = self.restore_mean == "always" or (self.restore_mean == "auto" and scene.has_floor)
        # The kernels need a minimum size. The surplus is cut off at the end.
        enlarged = part._replace(width=max(part.width, LANES), height=max(part.height, MIN_ROWS))
        grown = enlarged.grow(self.halo if restores else self._reach)
        block = read(grown)
        speckle = scene.block(grown)
        apply_filter = self.filter.load()
        halo_per_iteration = self.filter.halo(self.settings)
        out = block
        for iteration in range(self.settings.iterations):
            out = apply_filter(out, speckle.inset(iteration * halo_per_iteration), self.settings)
        if restores:
            from snap_ops.algorithms.speckle.restore import restore_mean

            out = restore_mean(block, out, speckle.inset(self._reach))
        return out[: part.height, : part.width]

    def filter_tile(self, read: Pixels, tile: Window, scene: SpeckleStatistics | None) -> Image:
        """Return the filtered intensity of a tile. The tile is read once, and then filtered block by block."""
        grown = tile.grow(self.halo)
        parts = self.blocks(tile)
        filter_part = partial(self.filter_block, array_pixels(read(grown), grown), scene=scene)
        return (
            filter_part(tile)
            if len(parts) == 1
            else fill_tiles(np.empty(tile.shape, np.float32), filter_part, parts)
        )


def make_plan(name: str, restore_mean: str = "auto", **options: object) -> Plan:
    """Check a filter's name and options, and return its plan.

    The options are the keys of `OPTIONS`, and None selects the default. An option that belongs to another
    filter is ignored with a warning. Unknown options and values out of range raise `InputError`.
    """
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
