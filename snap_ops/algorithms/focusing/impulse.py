"""Side lobes of a point target, and the checks of the raw-data simulation."""

import math
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.focusing.chirp_scaling import Sensor, focus, simulate_raw
from snap_ops.algorithms.kernel import Array

_OVERSAMPLING = 16


class SideLobes(NamedTuple):
    """In dB against the main lobe: the highest side lobe, and the energy of them all."""

    pslr: float
    islr: float


def side_lobes(power: Array) -> SideLobes:
    """Of a cut through a peak. The main lobe ends where power first rises again; NaN if it never does."""
    power = np.nan_to_num(power).clip(0)
    peak = int(power.argmax())
    rises, falls = np.flatnonzero(np.diff(power[peak:]) > 0), np.flatnonzero(np.diff(power[: peak + 1]) < 0)
    start, stop = falls[-1] + 1 if falls.size else 0, peak + rises[0] + 1 if rises.size else len(power)
    sides = np.concatenate([power[:start], power[stop:]])
    if not sides.any():
        return SideLobes(math.nan, math.nan)
    ratios = sides.max() / power[peak], sides.sum() / power[start:stop].sum()
    return SideLobes(*(10 * math.log10(ratio) for ratio in ratios))


def focused_side_lobes(image: Array) -> tuple[SideLobes, SideLobes]:
    """In range and in azimuth, through the brightest pixel of a complex image."""
    from scipy.signal import resample

    y, x = np.unravel_index(np.abs(image).argmax(), image.shape)
    cuts = (np.roll(cut, len(cut) // 2 - at) for cut, at in ((image[y], x), (image[:, x], y)))
    across, down = (side_lobes(np.abs(resample(cut, _OVERSAMPLING * len(cut))) ** 2) for cut in cuts)
    return across, down


def point_echo(sensor: Sensor, shape: tuple[int, int], line: float, column: float) -> Array:
    """The echo of one target, pulse by pulse from its distance. It shares nothing with the focusing."""
    closest = sensor.near_range + column * sensor.range_spacing
    along = (np.arange(shape[0])[:, None] - line) * sensor.velocity / sensor.repetition_frequency
    distance = np.hypot(closest, along)
    delay = (
        np.arange(shape[1]) - (distance - sensor.near_range) / sensor.range_spacing
    ) / sensor.sampling_frequency
    lit = (abs(delay) <= sensor.pulse_width / 2) & (
        abs(along) / distance <= sensor.wavelength / (2 * sensor.antenna_length)
    )
    cycles = (
        sensor.bandwidth / (2 * sensor.pulse_width) * delay**2 - 2 * (distance - closest) / sensor.wavelength
    )
    return np.asarray(lit * np.exp(2j * np.pi * cycles), np.complex64)


def point_target(sensor: Sensor) -> tuple[SideLobes, SideLobes]:
    """The side lobes, in range and in azimuth, of a focused `point_echo`."""
    from scipy.fft import next_fast_len

    height, width = (next_fast_len(2 * reach + 128) for reach in sensor.reach(0))
    return focused_side_lobes(focus(point_echo(sensor, (height, width), height // 2, width // 2), sensor))


def band_correlation(image: Array, focused: Array, sensor: Sensor) -> float:
    """The complex correlation of two images within the radar's band, without their means."""
    band = sensor.band(image.shape)
    band[0, 0] = False
    first, second = (np.fft.fft2(np.nan_to_num(values).astype(complex))[band] for values in (image, focused))
    norm = float(np.linalg.norm(first) * np.linalg.norm(second))
    return float(abs(np.vdot(first, second))) / norm if norm else math.nan


def round_trip(image: Array, sensor: Sensor) -> float:
    """`band_correlation` of an image with itself after simulation and focusing."""
    return band_correlation(image, focus(simulate_raw(image, sensor), sensor), sensor)
