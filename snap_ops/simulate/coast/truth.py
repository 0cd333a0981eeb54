"""Everything that is known about a simulated coast, and its complex samples."""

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
_STRIP = 208
_GUARD = 24  # lines above and below a strip, which hold the reach of the azimuth response


class CoastTruth:
    """The truth of one swath, by default the first, in the lines of the product's image.

    Methods take a slice of rows and return them at full width. Powers are float32 linear sigma0 with NaN as
    no-data. The polarisation defaults to the cross-polarised one.
    """

    path: Path
    """The product, when this comes from `simulate_slc`."""

    def __init__(self, scene: CoastScene, swath: str | None = None) -> None:
        if swath is not None and swath not in scene.swaths:
            raise InputError(f"The scene has no {swath}; choose one of {listing(scene.swaths)}.")
        self.scene, self.swath = scene, Swath(scene, swath or scene.swaths[0])
        self.width, self.height = self.swath.width, self.swath.height
        self.polarisations = tuple(name for name in ("HH", "HV", "VV", "VH") if name in scene.polarisations)
        first, last = (Swath(scene, scene.swaths[end]) for end in (0, -1))
        width = last.offset + last.width
        self.coast = Coast(scene, width, first.geometry.height, first.geometry.incidence(np.arange(width)))
        self._columns = self.swath.offset + self.swath.columns

    def classes(self, rows: slice = _ALL) -> Array:
        """uint8: WATER, THIN, THICK, LAND, ROUGH, SHIP, or 255 for no-data."""
        return self._gather(rows, self._kinds, np.uint8(NO_DATA))

    def land(self, rows: slice = _ALL) -> Image:
        """1 on land and 0 elsewhere, as the band Land_Mask should be."""
        return self._gather(rows, lambda lines: self._kinds(lines) == LAND, _NAN)

    def doppler(self, rows: slice = _ALL) -> Image:
        """That of the surface, in Hz. Thermal noise dilutes it by about sigma0 / (sigma0 + noise)."""
        return self._gather(rows, lambda lines: self.coast.doppler(self._kinds(lines)), _NAN)

    def sigma0(self, rows: slice = _ALL, polarisation: str | None = None) -> Image:
        """The backscatter, with neither noise, speckle nor the blur of the point response."""
        name = self._name(polarisation)
        return self._gather(
            rows,
            lambda lines: self.coast.sigma0(
                self._columns, self.swath.ground(lines), self._kinds(lines), name
            ),
            _NAN,
        )

    def noise(self, rows: slice = _ALL) -> Image:
        """The mean thermal noise in the samples, which is the same in both polarisations."""
        return self._gather(
            rows, lambda lines: self.scene.noise_factor * self.swath.annotated_noise(lines), _NAN
        )

    def covariance(self, rows: slice = _ALL) -> tuple[Image, Array, Image]:
        """The expected C11, C12 and C22 of the calibrated samples, noise included. 1 is co-polarised."""
        co, cross = (self.sigma0(rows, self.polarisations[end]) for end in (0, -1))
        coherence = self._gather(
            rows,
            lambda lines: self.coast.coherence(self._columns, self.swath.ground(lines), self._kinds(lines)),
            np.complex64(_NAN),
        )
        return co + self.noise(rows), coherence * np.sqrt(co * cross), cross + self.noise(rows)

    def dn(self, rows: slice = _ALL, polarisation: str | None = None) -> Array:
        """complex64: the whole numbers in the measurement TIFF; 0 where there is no data."""
        name = self._name(polarisation)
        return self._gather(rows, lambda lines: self._samples(lines, name), np.complex64(0))

    def shore_distance(self, longitude: Array, latitude: Array) -> Array:
        """How many pixels points near the true shore lie inland of it."""
        pixels, lines = self.swath.geometry.pixels(longitude, latitude)
        return self.coast.inland(pixels + self.swath.offset, lines)

    def strips(self) -> Iterator[slice]:
        """Slices of rows that cover the image, none across two bursts."""
        each = self.swath.lines_each
        for top in range(0, self.height, each):
            for start in range(top, top + each, _STRIP):
                yield slice(start, min(start + _STRIP, top + each))

    def _gather(self, rows: slice, compute: Callable[[Array], Array], no_data: np.generic) -> Array:
        if not isinstance(rows, slice) or (rows.step or 1) < 0:
            raise InputError(f"rows is {rows!r}; give an ascending slice, such as slice(0, 512).")
        wanted = np.arange(self.height)[rows]
        result = np.empty((len(wanted), self.width), no_data.dtype)
        for strip in self.strips():
            part = slice(*np.searchsorted(wanted, (strip.start, strip.stop)))
            if len(lines := wanted[part]):
                result[part] = compute(lines)
                for row, first, last in zip(result[part], *self.swath.valid_samples(lines), strict=True):
                    row[: max(first, 0)] = row[last + 1 :] = no_data
        return result

    def _kinds(self, lines: Array) -> Array:
        return self.coast.kinds(self._columns, self.swath.ground(lines))

    def _samples(self, lines: Array, name: str) -> Array:
        """Scatterers that move alike are filtered together, by the processor's window around their Doppler."""
        from scipy import fft

        swath, beam = self.swath, self.swath.beam
        top = lines[0] - lines[0] % swath.lines_each % _STRIP
        ground = np.maximum(swath.ground(top) + np.arange(-_GUARD, _STRIP + _GUARD), 0)
        kinds = self.coast.kinds(self._columns, ground)
        echo = self._speckle(top, ground, kinds, name)
        echo *= np.sqrt(self.coast.sigma0(self._columns, ground, kinds, name))
        noise = self._white(top, name, thermal=True)
        noise *= np.sqrt(
            self.scene.noise_factor * swath.annotated_noise(top + np.arange(-_GUARD, _STRIP + _GUARD))
        )
        doppler, spectrum = self.coast.doppler(kinds), np.zeros_like(echo)
        for shift in {0.0, self.scene.sea_doppler, self.scene.rough_doppler}:
            if (moving := doppler == np.float32(shift)).any() or not shift:
                response = _response(len(ground), 1 / beam.line_interval, beam.azimuth_bandwidth, shift)
                spectrum += (
                    fft.fft(echo * moving if shift else echo * moving + noise, axis=0) * response[:, None]
                )
        wide = fft.next_fast_len(self.width + 32)
        samples = fft.fft(fft.ifft(spectrum, axis=0)[lines - top + _GUARD], wide)
        samples = fft.ifft(samples * _response(wide, beam.sampling_rate, beam.range_bandwidth, 0))[
            :, : self.width
        ]
        turns = swath.phase(lines)
        angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        samples *= (np.cos(angle) + 1j * np.sin(angle)) * swath.amplitude(swath.columns).astype(np.float32)
        return np.asarray(np.rint(samples))

    def _speckle(self, top: int, ground: Array, kinds: Array, name: str) -> Array:
        white = self._white(top, name)
        if name[0] == name[1] or not self.scene.land_coherence:
            return white
        coherence = self.coast.coherence(self._columns, ground, kinds)
        return np.asarray(
            white * np.sqrt(abs(1 - abs(coherence) ** 2)) + self._white(top, name[0] * 2) * coherence.conj()
        )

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


def _response(count: int, rate: float, bandwidth: float, shift: float) -> Image:
    """A Hamming window over the band around `shift`, at the frequencies of an FFT. It keeps the mean power."""
    frequency = (np.fft.fftfreq(count, 1 / rate) - shift + rate / 2) % rate - rate / 2
    window = WINDOW_COEFFICIENT + (1 - WINDOW_COEFFICIENT) * np.cos(2 * np.pi * frequency / bandwidth)
    # The bins at the band's ends count in part, or the centroid would move in steps of half a bin.
    window *= np.sqrt(np.clip((bandwidth / 2 - abs(frequency)) * count / rate + 0.5, 0, 1))
    return np.asarray(window / np.sqrt(np.mean(window**2)), np.float32)
