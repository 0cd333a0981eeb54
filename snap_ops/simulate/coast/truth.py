"""The ground truth of a simulated coast, and its complex samples.

The samples are circular Gaussian speckle, scaled by the backscatter, and filtered in the frequency domain by the
processor's Hamming window. In azimuth, that window is centred on the Doppler shift of each surface.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError, listing
from snap_ops.simulate.coast.cover import LAND, Coast
from snap_ops.simulate.coast.modes import WINDOW_COEFFICIENT
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.coast.swath import Swath
from snap_ops.simulate.ice.scene import NO_DATA

_ALL = slice(None)
_NAN = np.float32("nan")
_STRIP = 208  # the lines that are computed at once
_GUARD = 24  # extra lines above and below a strip, which cover the length of the azimuth impulse response


class CoastTruth:
    """The ground truth of one swath, by default the first, in the lines of the product's image.

    Methods take a slice of rows and return them at full width. Powers are float32 linear sigma0 with NaN as
    no-data. The polarisation defaults to the cross-polarised one.
    """

    path: Path
    """The product, when this comes from `simulate_slc`."""

    def __init__(self, scene: CoastScene, swath: str | None = None) -> None:
        if swath is not None and swath not in scene.swaths:
            raise InputError(f"The scene has no {swath}; choose one of {listing(scene.swaths)}.")
        self.scene = scene
        self.swath = Swath(scene, swath or scene.swaths[0])
        self.width = self.swath.width
        self.height = self.swath.height
        self.polarisations = tuple(name for name in ("HH", "HV", "VV", "VH") if name in scene.polarisations)
        first = Swath(scene, scene.swaths[0])
        last = Swath(scene, scene.swaths[-1])
        width = last.offset + last.width
        self.coast = Coast(scene, width, first.geometry.height, first.geometry.incidence(np.arange(width)))
        self._columns = self.swath.offset + self.swath.columns

    def classes(self, rows: slice = _ALL) -> Array:
        """WATER, THIN, THICK, LAND, ROUGH or SHIP, as uint8. 255 is no-data."""
        return self._gather(rows, self._kinds, np.uint8(NO_DATA))

    def land(self, rows: slice = _ALL) -> Image:
        """1 on land and 0 elsewhere, as the band Land_Mask should be."""
        return self._gather(rows, lambda lines: self._kinds(lines) == LAND, _NAN)

    def doppler(self, rows: slice = _ALL) -> Image:
        """The surface's Doppler shift in Hz. Noise scales the measured one by about sigma0 / (sigma0 + noise)."""
        return self._gather(rows, lambda lines: self.coast.doppler(self._kinds(lines)), _NAN)

    def sigma0(self, rows: slice = _ALL, polarisation: str | None = None) -> Image:
        """The backscatter, with neither noise, speckle nor the blur of the point response."""
        name = self._name(polarisation)

        def backscatter(lines: Array) -> Array:
            return self.coast.sigma0(self._columns, self.swath.ground(lines), self._kinds(lines), name)

        return self._gather(rows, backscatter, _NAN)

    def noise(self, rows: slice = _ALL) -> Image:
        """The mean thermal noise in the samples, which is the same in both polarisations."""
        return self._gather(
            rows, lambda lines: self.scene.noise_factor * self.swath.annotated_noise(lines), _NAN
        )

    def covariance(self, rows: slice = _ALL) -> tuple[Image, Array, Image]:
        """The expected C11, C12 and C22 of the calibrated samples, with noise. Channel 1 is the co-polarised one."""
        co = self.sigma0(rows, self.polarisations[0])
        cross = self.sigma0(rows, self.polarisations[-1])
        coherence = self._gather(
            rows,
            lambda lines: self.coast.coherence(self._columns, self.swath.ground(lines), self._kinds(lines)),
            np.complex64(_NAN),
        )
        return co + self.noise(rows), coherence * np.sqrt(co * cross), cross + self.noise(rows)

    def dn(self, rows: slice = _ALL, polarisation: str | None = None) -> Array:
        """The digital numbers in the measurement TIFF, as complex64. 0 is no-data."""
        name = self._name(polarisation)
        return self._gather(rows, lambda lines: self._samples(lines, name), np.complex64(0))

    def shore_distance(self, longitude: Array, latitude: Array) -> Array:
        """The distance inland from the true shore in pixels, for points near it whose position is in degrees."""
        pixels, lines = self.swath.geometry.pixels(longitude, latitude)
        return self.coast.inland(pixels + self.swath.offset, lines)

    def strips(self) -> Iterator[slice]:
        """Slices of rows that cover the image. None of them spans two bursts."""
        for burst_start in range(0, self.height, self.swath.lines_each):
            burst_stop = burst_start + self.swath.lines_each
            for start in range(burst_start, burst_stop, _STRIP):
                yield slice(start, min(start + _STRIP, burst_stop))

    def _gather(self, rows: slice, compute: Callable[[Array], Array], no_data: np.generic) -> Array:
        """Call `compute` with the wanted lines of one strip at a time, and put `no_data` in the invalid samples."""
        if not isinstance(rows, slice) or (rows.step or 1) < 0:
            raise InputError(f"rows is {rows!r}; give an ascending slice, such as slice(0, 512).")
        wanted = np.arange(self.height)[rows]
        result = np.empty((len(wanted), self.width), no_data.dtype)
        for strip in self.strips():
            part = slice(*np.searchsorted(wanted, (strip.start, strip.stop)))
            if len(lines := wanted[part]):
                result[part] = compute(lines)
                for row, first, last in zip(result[part], *self.swath.valid_samples(lines), strict=True):
                    row[: max(first, 0)] = no_data
                    row[last + 1 :] = no_data
        return result

    def _kinds(self, lines: Array) -> Array:
        return self.coast.kinds(self._columns, self.swath.ground(lines))

    def _samples(self, lines: Array, name: str) -> Array:
        """The complex digital numbers of some lines of one strip, in the polarisation `name`."""
        from scipy import fft

        swath = self.swath
        beam = swath.beam
        top = lines[0] - lines[0] % swath.lines_each % _STRIP  # the strip's first line
        azimuth_filtered = fft.ifft(self._azimuth_spectrum(top, name), axis=0)[lines - top + _GUARD]
        padded_width = fft.next_fast_len(self.width + 32)  # so that the range filter does not wrap around
        range_window = _hamming_window(padded_width, beam.sampling_rate, beam.range_bandwidth, 0)
        samples = fft.ifft(fft.fft(azimuth_filtered, padded_width) * range_window)[:, : self.width]
        cycles = swath.phase(lines)
        angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        samples *= (np.cos(angle) + 1j * np.sin(angle)) * swath.amplitude(swath.columns).astype(np.float32)
        return np.asarray(np.rint(samples))

    def _azimuth_spectrum(self, top: int, name: str) -> Array:
        """The azimuth spectrum of echo plus noise, for the strip that starts at the line `top` and its guards.

        Scatterers with the same Doppler shift are filtered together, by a window centred on that shift.
        """
        from scipy import fft

        swath = self.swath
        beam = swath.beam
        offsets = np.arange(-_GUARD, _STRIP + _GUARD)
        ground = np.maximum(swath.ground(np.asarray(top)) + offsets, 0)
        kinds = self.coast.kinds(self._columns, ground)
        echo = self._speckle(top, ground, kinds, name)
        echo *= np.sqrt(self.coast.sigma0(self._columns, ground, kinds, name))
        noise = self._white(top, name, thermal=True)
        noise *= np.sqrt(self.scene.noise_factor * swath.annotated_noise(top + offsets))
        doppler = self.coast.doppler(kinds)
        spectrum = np.zeros_like(echo)
        for shift in {0.0, self.scene.sea_doppler, self.scene.rough_doppler}:
            has_shift = doppler == np.float32(shift)
            if shift and not has_shift.any():
                continue
            signal = echo * has_shift
            if not shift:  # thermal noise has no Doppler shift
                signal = signal + noise
            window = _hamming_window(len(ground), 1 / beam.line_interval, beam.azimuth_bandwidth, shift)
            spectrum += fft.fft(signal, axis=0) * window[:, None]
        return spectrum

    def _speckle(self, top: int, ground: Array, kinds: Array, name: str) -> Array:
        """White speckle of power 1. On land, the cross-polarised channel may be correlated with the co-polarised."""
        white = self._white(top, name)
        if name[0] == name[1] or not self.scene.land_coherence:
            return white
        coherence = self.coast.coherence(self._columns, ground, kinds)
        independent = white * np.sqrt(abs(1 - abs(coherence) ** 2))
        co_polarised = name[0] * 2
        return np.asarray(independent + self._white(top, co_polarised) * coherence.conj())

    def _white(self, top: int, name: str, thermal: bool = False) -> Array:
        """Circular Gaussian noise of power 1 for a strip and its guards. Each line has its own stream."""
        white = np.empty((_STRIP + 2 * _GUARD, 2 * self.width), np.float32)
        for line, values in enumerate(white, top):
            seed = [self.scene.seed, self.swath.offset, name[0] == name[1], thermal, line]
            np.random.default_rng([int(part) for part in seed]).standard_normal(out=values, dtype=np.float32)
        white *= np.float32(np.sqrt(0.5))
        return white.view(np.complex64)

    def _name(self, polarisation: str | None) -> str:
        if polarisation is not None and polarisation not in self.polarisations:
            raise InputError(f"The scene has no {polarisation}; choose one of {listing(self.polarisations)}.")
        return polarisation or self.polarisations[-1]


def _hamming_window(count: int, rate: float, bandwidth: float, shift: float) -> Image:
    """A Hamming window over the band around `shift`, at the `count` frequencies of an FFT.

    The sampling `rate`, the `bandwidth` and the `shift` are in Hz. The window preserves the mean power.
    """
    frequency = (np.fft.fftfreq(count, 1 / rate) - shift + rate / 2) % rate - rate / 2
    window = WINDOW_COEFFICIENT + (1 - WINDOW_COEFFICIENT) * np.cos(2 * np.pi * frequency / bandwidth)
    # The bins at the ends of the band get a partial weight. Otherwise the centroid would move in steps of half a bin.
    window *= np.sqrt(np.clip((bandwidth / 2 - abs(frequency)) * count / rate + 0.5, 0, 1))
    return np.asarray(window / np.sqrt(np.mean(window**2)), np.float32)
