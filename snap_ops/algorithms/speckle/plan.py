"""A filter with its settings, ready to be applied to any tile of a scene."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.scales import from_intensity, to_intensity
from snap_ops.algorithms.speckle.settings import LANES, LEAST_ROWS, OPTIONS, Settings
from snap_ops.algorithms.speckle.survey import Scene, has_negatives, survey
from snap_ops.algorithms.speckle.table import RESTORE_RADIUS, Filter, find_filter
from snap_ops.errors import InputError, listing

log = logging.getLogger(__name__)

Part: TypeAlias = tuple[slice, slice]

_BLOCK = (256, 2048)  # stays in the CPU's cache; with smaller blocks, threads queue for the GIL
_LARGEST_HALO = 640
RESTORE_MODES = ("auto", "always", "never")

# glibc hands freed arrays back to the system, to be faulted in again for the next block, unless it has
# seen a larger one freed (up to 32 MiB). That makes the fast filters several times slower.
np.empty(30 * 2**20, np.uint8)


@dataclass(frozen=True)
class Plan:
    filter: Filter
    settings: Settings
    restore_mean: str
    """One of `RESTORE_MODES`; "auto" is where noise was subtracted."""

    @property
    def halo(self) -> int:
        """How far a pixel's result can depend on its neighbours."""
        return self._reach + (0 if self.restore_mean == "never" else RESTORE_RADIUS)

    @property
    def _reach(self) -> int:
        return self.filter.halo(self.settings) * self.settings.iterations

    def survey(
        self, read_rows: Callable[[int, int], Array], shape: tuple[int, int], unit: str
    ) -> Scene | None:
        """The scene's speckle, if it matters. `read_rows(top, bottom)` gives whole rows, in `unit`."""

        def intensity(top: int, bottom: int) -> Image:
            return to_intensity(np.array(read_rows(top, bottom), np.float32, order="C"), unit)

        matters = self.filter.uses_model or self.restore_mean == "always"
        if not matters and self.restore_mean == "auto":
            matters = bool(self.settings.noise_floor) or has_negatives(intensity, shape)
        if not matters:
            return None
        return survey(intensity, shape, self.settings.looks, self.settings.noise_floor, self.filter.extra)

    def blocks(self, shape: tuple[int, int], threads: int = 1) -> list[Part]:
        """Cut an image into equal blocks: small enough for the cache, large enough to outweigh the halo."""
        down, across = (
            max(round(length / max(side, min(12 * self.halo, 1024))), 1)
            for length, side in zip(shape, _BLOCK, strict=True)
        )
        shared_out = (
            threads * math.ceil(down * across / threads) // across
        )  # the slow filters have few blocks
        down = max(down, min(shared_out, shape[0] // max(2 * self.halo, 128)))
        return [(rows, columns) for rows in _cut(shape[0], down) for columns in _cut(shape[1], across)]

    def filter_block(
        self, source: Array, part: Part, unit: str, scene: Scene | None, origin: tuple[int, int] = (0, 0)
    ) -> Image:
        """Filter `source[part]`. Beyond `source` there is no data; `origin` is its place in the scene."""
        scene = scene or Scene()
        restores = self.restore_mean == "always" or (self.restore_mean == "auto" and scene.has_floor)
        halo = self.halo if restores else self._reach
        height, width = (cut.stop - cut.start for cut in part)
        top, left = (cut.start - halo for cut in part)
        block = to_intensity(
            _padded(source, top, left, max(height, LEAST_ROWS) + 2 * halo, max(width, LANES) + 2 * halo), unit
        )
        speckle = scene.block(origin[0] + top, origin[1] + left, block.shape[1])
        out, run, step = block, self.filter.load(), self.filter.halo(self.settings)
        for done in range(self.settings.iterations):
            out = run(out, speckle.inset(done * step), self.settings)
        if restores:
            from snap_ops.algorithms.speckle.restore import restore_mean

            out = restore_mean(
                block[(slice(self._reach, -self._reach),) * 2], out, speckle.inset(self._reach)
            )
        return from_intensity(out, unit)[:height, :width]

    def filter_tile(self, padded: Image, unit: str, scene: Scene | None, origin: tuple[int, int]) -> Image:
        """Filter a tile that comes with its halo. `origin` is the scene's row and column of its corner."""
        halo = self.halo
        shape = padded.shape[0] - 2 * halo, padded.shape[1] - 2 * halo

        def filtered(part: Part) -> Image:
            rows, columns = (slice(cut.start + halo, cut.stop + halo) for cut in part)
            return self.filter_block(padded, (rows, columns), unit, scene, origin)

        parts = self.blocks(shape)
        if len(parts) == 1:
            return filtered(parts[0])
        out = np.empty(shape, np.float32)
        for part in parts:
            out[part] = filtered(part)
        return out


def make_plan(name: str, restore_mean: str = "auto", **options: object) -> Plan:
    """Check a filter's name and options. None means the default."""
    entry = find_filter(name)
    if restore_mean not in RESTORE_MODES:
        raise InputError(
            f"Parameter restore_mean is {restore_mean!r}; it must be one of {listing(RESTORE_MODES)}."
        )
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
    settings = Settings(**values)
    if settings.window_size > entry.largest_window:
        raise InputError(
            f"The window size is {settings.window_size}; {entry.name} takes up to {entry.largest_window}."
        )
    plan = Plan(entry, settings, "never" if restore_mean == "auto" and not entry.biased else restore_mean)
    if plan.halo > _LARGEST_HALO:
        raise InputError(
            f"{entry.name} would reach {plan.halo} pixels, over the limit of {_LARGEST_HALO}: "
            "use fewer iterations or diffusion steps, or a smaller window."
        )
    return plan


def _cut(length: int, count: int) -> list[slice]:
    return [slice(length * index // count, length * (index + 1) // count) for index in range(count)]


def _padded(source: Array, top: int, left: int, height: int, width: int) -> Image:
    """A rectangle as contiguous float32, NaN where it leaves the source. It may be a view."""
    inside = source[max(top, 0) : top + height, max(left, 0) : left + width]
    if inside.shape == (height, width) and inside.dtype == np.float32 and inside.flags.carray:
        return inside
    block = np.empty((height, width), np.float32)
    y, x = max(-top, 0), max(-left, 0)
    bottom, right = y + inside.shape[0], x + inside.shape[1]
    block[y:bottom, x:right] = inside
    if inside.shape != block.shape:
        block[:y] = block[bottom:] = block[:, :x] = block[:, right:] = np.nan
    return block
