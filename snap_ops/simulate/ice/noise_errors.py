"""The thermal noise in a simulated scene's pixels, which departs from the noise that its annotation states."""

from dataclasses import replace
from typing import TypedDict

import numpy as np
from numpy.polynomial import Polynomial

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError, listing
from snap_ops.simulate.ice.scene import GrdScene
from snap_ops.simulate.sentinel1.luts import Block, Luts


class NoiseSet(TypedDict):
    """Keyword arguments for a scene, with one value for each subswath."""

    noise_factors: tuple[float, ...]
    noise_offsets: tuple[float, ...]


def _noise_set(factors: tuple[float, ...], offsets: tuple[int, ...]) -> NoiseSet:
    """`offsets` are in units of 1e-5 of linear sigma0."""
    return {"noise_factors": factors, "noise_offsets": tuple(offset / 1e5 for offset in offsets)}


PUBLISHED_NOISE = {
    "S1A 2.7": _noise_set((1.40, 0.98, 1.05, 1.02, 0.96), (-4, -3, 1, 0, 0)),
    "S1A 2.9": _noise_set((1.48, 1.00, 0.99, 1.06, 1.02), (9, -3, 0, -1, 1)),
    "S1A 3.1": _noise_set((0.99, 1.00, 0.99, 1.06, 1.04), (12, -2, 0, -1, -1)),
    "S1B 2.8": _noise_set((2.10, 1.46, 1.56, 1.51, 1.47), (-6, -18, -19, -23, -23)),
    "S1B 2.9": _noise_set((1.31, 0.86, 0.84, 0.89, 0.88), (25, 12, 11, 8, 8)),
    "S1B 3.1": _noise_set((0.90, 0.87, 0.84, 0.88, 0.90), (24, 9, 9, 8, 7)),
}
"""The noise factors and offsets that the Nansen Center found in real EW HV scenes (sentinel1denoised).

The keys are the satellite and the version of ESA's processor, the IPF.
"""

_DEFAULT_FACTORS = (1.4, 0.92, 1.1, 1.2, 1.05)
_DRIFT_CYCLES = (0.3, 1.3)  # the range of the number of cycles along the scene
_RIPPLE_CYCLES = (1.0, 3.0)  # the range of the number of cycles across a subswath
_EDGE_SHARE = 0.2  # the part of a subswath's width from which its pattern is extrapolated beyond the edge

# The three sinusoidal errors of each subswath.
_FACTOR_DRIFT = 0
_SHIFT_DRIFT = 1
_RIPPLE = 2


class TrueNoise:
    """The true noise of one channel: factor x annotated noise + offset, in each subswath.

    The factor may drift along the track, and the annotated range pattern may be shifted and rippled first.
    `co` says whether the channel is co-polarised.
    """

    def __init__(self, scene: GrdScene, luts: Luts, height: int, *, co: bool) -> None:
        self._scene = scene
        self._height = height
        swaths = luts.swaths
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
        is_distorted = any(self._shifts) or scene.shift_drift or scene.noise_ripple
        self._luts = replace(luts, distort=self._distorted) if is_distorted else luts

    def sigma0(self, lines: Array, gain: Image) -> Image:
        """The mean noise as linear sigma0, of shape (lines, width). `gain` is `Luts.gain` of the same lines."""
        noise = np.zeros_like(gain)
        for swath, window, power in self._luts.noise_power(lines):
            along_track = lines[window[0], None] / self._height
            drift = self._scene.noise_drift * self._sinusoid(_FACTOR_DRIFT, swath, along_track)
            power /= gain[window]
            power *= (self.factors[swath] * (1 + drift)).astype(np.float32)
            power += self.offsets[swath]
            np.maximum(power, 0, out=noise[window])
        return noise

    def _sinusoid(self, error: int, swath: int, position: Array) -> Array:
        """One of a subswath's sinusoids, of amplitude 1, at positions from 0 to 1."""
        cycles = self._cycles[error][swath] * position + self._phases[error, swath]
        return np.asarray(np.sin(2 * np.pi * cycles))

    def _distorted(self, block: Block, lines: Array, table: Image) -> Image:
        """Shift and ripple the range pattern of an azimuth block. `table` has shape (lines, the block's columns)."""
        swath = self._luts.swaths.index(block.swath)
        columns = np.arange(table.shape[1])
        drift = self._scene.shift_drift * self._sinusoid(_SHIFT_DRIFT, swath, lines / self._height)
        shifts = self._shifts[swath] + drift
        shifted = np.array(
            [_resampled(row, columns - shift) for row, shift in zip(table, shifts, strict=True)]
        )
        ripple = self._scene.noise_ripple * self._sinusoid(_RIPPLE, swath, columns / len(columns))
        return np.asarray(shifted * (1 + ripple), np.float32)


def _resampled(row: Array, positions: Array) -> Array:
    """A range pattern at fractional columns. Beyond the subswath's edges it is extrapolated as a cubic in dB."""
    columns = np.arange(len(row))
    last = len(row) - 1
    fitted = max(round(_EDGE_SHARE * len(row)), 5)
    values = np.interp(positions, columns, row)
    near_side = (np.s_[:fitted], 0, positions < 0)
    far_side = (np.s_[-fitted:], last, positions > last)
    for part, edge, beyond in (near_side, far_side):
        if beyond.any() and len(row) >= fitted and row.all():
            curve = Polynomial.fit(columns[part], np.log(row[part]), 3)
            values[beyond] *= np.exp(curve(positions[beyond]) - curve(edge))
    return np.asarray(values)


def _per_swath(name: str, values: float | tuple[float, ...], swaths: list[str]) -> tuple[float, ...]:
    """The setting `name` with one value for each subswath. A single value is repeated."""
    if np.size(values) not in (1, len(swaths)):
        raise InputError(f"{name} is {values}; give one value, or one for each of {listing(swaths)}.")
    return tuple(np.broadcast_to(values, len(swaths)).astype(float).tolist())
