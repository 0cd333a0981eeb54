"""Impulse response analysis: the side lobes of a point target, and two checks of the raw-data simulation."""

import math
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.focusing.chirp_scaling import Sensor, focus, simulate_raw
from snap_ops.algorithms.kernel import Array

_OVERSAMPLING = 16  # of a cut through the peak, so that the tops of the side lobes are sampled


class SideLobes(NamedTuple):
    """The peak side lobe ratio (PSLR) and the integrated side lobe ratio (ISLR), in dB."""

    pslr: float
    islr: float


def side_lobes(power: Array) -> SideLobes:
    """The side lobe ratios of a one-dimensional cut of linear power through a peak.

    The main lobe ends on each side where the power first rises again. Without side lobes the ratios are NaN.
    """
    power = np.nan_to_num(power).clip(0)
    peak = int(power.argmax())
    rises = np.flatnonzero(np.diff(power[peak:]) > 0)
    falls = np.flatnonzero(np.diff(power[: peak + 1]) < 0)
    start = falls[-1] + 1 if falls.size else 0
    stop = peak + rises[0] + 1 if rises.size else len(power)
    sides = np.concatenate([power[:start], power[stop:]])
    if not sides.any():
        return SideLobes(math.nan, math.nan)
    peak_ratio = sides.max() / power[peak]
    integrated_ratio = sides.sum() / power[start:stop].sum()
    return SideLobes(10 * math.log10(peak_ratio), 10 * math.log10(integrated_ratio))


def focused_side_lobes(image: Array) -> tuple[SideLobes, SideLobes]:
    """The side lobe ratios in range and in azimuth, through the brightest pixel of a complex image."""
    from scipy.signal import resample

    def of_cut(cut: Array, peak: np.intp) -> SideLobes:
        centred = np.roll(cut, len(cut) // 2 - peak)
        return side_lobes(np.abs(resample(centred, _OVERSAMPLING * len(cut))) ** 2)

    y, x = np.unravel_index(np.abs(image).argmax(), image.shape)
    return of_cut(image[y], x), of_cut(image[:, x], y)


def point_echo(sensor: Sensor, shape: tuple[int, int], line: float, column: float) -> Array:
    """The raw echo of a point target at a line and a column, computed pulse by pulse from its distance.

    It shares no code with the focusing, and so is an independent check of it.
    """
    closest = sensor.near_range + column * sensor.range_spacing
    along = (np.arange(shape[0])[:, None] - line) * sensor.velocity / sensor.repetition_frequency
    distance = np.hypot(closest, along)
    echo_column = (distance - sensor.near_range) / sensor.range_spacing
    delay = (np.arange(shape[1]) - echo_column) / sensor.sampling_frequency
    in_pulse = abs(delay) <= sensor.pulse_width / 2
    in_beam = abs(along) / distance <= sensor.wavelength / (2 * sensor.antenna_length)
    chirp_cycles = sensor.bandwidth / (2 * sensor.pulse_width) * delay**2
    cycles = chirp_cycles - 2 * (distance - closest) / sensor.wavelength
    return np.asarray((in_pulse & in_beam) * np.exp(2j * np.pi * cycles), np.complex64)


def point_target(sensor: Sensor) -> tuple[SideLobes, SideLobes]:
    """The side lobes, in range and in azimuth, of a focused `point_echo`."""
    from scipy.fft import next_fast_len

    height, width = (next_fast_len(2 * reach + 128) for reach in sensor.reach(0))
    return focused_side_lobes(focus(point_echo(sensor, (height, width), height // 2, width // 2), sensor))


def band_correlation(image: Array, focused: Array, sensor: Sensor) -> float:
    """The complex correlation of two images within the radar's band, without their means."""
    band = sensor.band(image.shape)
    band[0, 0] = False
    first = np.fft.fft2(np.nan_to_num(image).astype(complex))[band]
    second = np.fft.fft2(np.nan_to_num(focused).astype(complex))[band]
    norm = float(np.linalg.norm(first) * np.linalg.norm(second))
    return float(abs(np.vdot(first, second))) / norm if norm else math.nan


def round_trip(image: Array, sensor: Sensor) -> float:
    """`band_correlation` of an image with itself after simulation and focusing."""
    return band_correlation(image, focus(simulate_raw(image, sensor), sensor), sensor)
