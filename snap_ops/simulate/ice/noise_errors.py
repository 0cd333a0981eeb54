"""How the noise in a simulated scene's pixels departs from its annotation."""

from dataclasses import replace
from typing import TypedDict

import numpy as np
from numpy.polynomial import Polynomial

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError, listing
from snap_ops.simulate.ice.scene import GrdScene
from snap_ops.simulate.sentinel1.luts import Block, Luts


class NoiseSet(TypedDict):
    noise_factors: tuple[float, ...]
    noise_offsets: tuple[float, ...]


def _set(factors: tuple[float, ...], offsets: tuple[int, ...]) -> NoiseSet:
    return {"noise_factors": factors, "noise_offsets": tuple(offset / 1e5 for offset in offsets)}


PUBLISHED_NOISE = {
    "S1A 2.7": _set((1.40, 0.98, 1.05, 1.02, 0.96), (-4, -3, 1, 0, 0)),
    "S1A 2.9": _set((1.48, 1.00, 0.99, 1.06, 1.02), (9, -3, 0, -1, 1)),
    "S1A 3.1": _set((0.99, 1.00, 0.99, 1.06, 1.04), (12, -2, 0, -1, -1)),
    "S1B 2.8": _set((2.10, 1.46, 1.56, 1.51, 1.47), (-6, -18, -19, -23, -23)),
    "S1B 2.9": _set((1.31, 0.86, 0.84, 0.89, 0.88), (25, 12, 11, 8, 8)),
    "S1B 3.1": _set((0.90, 0.87, 0.84, 0.88, 0.90), (24, 9, 9, 8, 7)),
}
"""What the Nansen Center found in real EW HV scenes (sentinel1denoised), by satellite and IPF version."""

_DEFAULT_FACTORS = (1.4, 0.92, 1.1, 1.2, 1.05)
_DRIFT_CYCLES, _RIPPLE_CYCLES = (0.3, 1.3), (1.0, 3.0)  # along the scene, and across a subswath
_OUTER = 0.2  # of a subswath; its curve is carried on beyond the edge


class TrueNoise:
    """One channel's noise: factor x the annotated pattern, displaced, + offset."""

    def __init__(self, scene: GrdScene, luts: Luts, height: int, *, co: bool) -> None:
        swaths, self._scene, self._height = luts.swaths, scene, height
        factors = _DEFAULT_FACTORS[: len(swaths)] if scene.noise_factors is None else scene.noise_factors
        self.factors = _per_swath("noise_factors", factors, swaths)
        if co and scene.co_noise_factors is not None:
            self.factors = _per_swath("co_noise_factors", scene.co_noise_factors, swaths)
        self.offsets = _per_swath("noise_offsets", scene.noise_offsets, swaths)
        self._shifts = _per_swath("noise_shifts", scene.noise_shifts, swaths)
        rng = np.random.default_rng([scene.seed, 4])
        self._phases = rng.random((3, len(swaths)))
        self._cycles = [
            rng.uniform(*span, len(swaths)) for span in (_DRIFT_CYCLES, _DRIFT_CYCLES, _RIPPLE_CYCLES)
        ]
        is_displaced = any(self._shifts) or scene.shift_drift or scene.noise_ripple
        self._luts = replace(luts, distort=self._displaced) if is_displaced else luts

    def sigma0(self, lines: Array, gain: Image) -> Image:
        noise = np.zeros_like(gain)
        for swath, window, power in self._luts.noise_power(lines):
            drift = self._scene.noise_drift * self._wave(0, swath, lines[window[0], None] / self._height)
            power /= gain[window]
            power *= (self.factors[swath] * (1 + drift)).astype(np.float32)
            power += self.offsets[swath]
            np.maximum(power, 0, out=noise[window])
        return noise

    def _wave(self, kind: int, swath: int, position: Array) -> Array:
        return np.asarray(
            np.sin(2 * np.pi * (self._cycles[kind][swath] * position + self._phases[kind, swath]))
        )

    def _displaced(self, block: Block, lines: Array, table: Image) -> Image:
        swath, columns = self._luts.swaths.index(block.swath), np.arange(table.shape[1])
        shifts = self._shifts[swath] + self._scene.shift_drift * self._wave(1, swath, lines / self._height)
        moved = np.array([_continued(row, columns - shift) for row, shift in zip(table, shifts, strict=True)])
        ripple = self._scene.noise_ripple * self._wave(2, swath, columns / len(columns))
        return np.asarray(moved * (1 + ripple), np.float32)


def _continued(row: Array, at: Array) -> Array:
    """A row at any columns. The antenna's pattern goes on beyond a subswath's edges, as a cubic in dB."""
    columns, outer = np.arange(len(row)), max(round(_OUTER * len(row)), 5)
    values = np.interp(at, columns, row)
    for part, edge, beyond in ((np.s_[:outer], 0, at < 0), (np.s_[-outer:], len(row) - 1, at > len(row) - 1)):
        if beyond.any() and len(row) >= outer and row.all():
            curve = Polynomial.fit(columns[part], np.log(row[part]), 3)
            values[beyond] *= np.exp(curve(at[beyond]) - curve(edge))
    return np.asarray(values)


def _per_swath(name: str, values: float | tuple[float, ...], swaths: list[str]) -> tuple[float, ...]:
    if np.size(values) not in (1, len(swaths)):
        raise InputError(f"{name} is {values}; give one value, or one for each of {listing(swaths)}.")
    return tuple(np.broadcast_to(values, len(swaths)).astype(float).tolist())
