"""Stripmap focusing by chirp scaling (Raney et al. 1994), and its inverse, which makes raw echoes.

Every step multiplies by a phase between Fourier transforms, so the inverse runs the steps backward with the
phases conjugated. The image is taken as periodic: an echo that leaves it at one edge comes in at the other.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError

LIGHT_SPEED = 299_792_458.0  # m/s
_ROWS_AT_ONCE = 32  # few enough for their phase factors to stay in the CPU cache


@dataclass(frozen=True)
class Sensor:
    """A side-looking radar, in hertz, seconds and metres.

    The first four defaults are from Table 1 of Shahrezaei and Kim (2020). Their sampling rate of 180 MHz would alias
    the chirp, so ours is 1.2 times the bandwidth. They give no geometry, so the last three defaults are those of an
    X-band satellite in a low orbit.
    """

    carrier_frequency: float = 10e9
    repetition_frequency: float = 5e3
    pulse_width: float = 0.8e-6
    bandwidth: float = 190e6
    sampling_frequency: float = 228e6
    velocity: float = 7600.0
    near_range: float = 600e3
    antenna_length: float = 4.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value < math.inf:
                raise InputError(f"The {name.replace('_', ' ')} is {value}; it must be a positive number.")
        if self.antenna_length < 2 * self.wavelength:
            raise InputError(
                f"The antenna length is {self.antenna_length:g} m; at this carrier frequency it must be at "
                f"least {2 * self.wavelength:.3g} m."
            )

    @property
    def wavelength(self) -> float:
        return LIGHT_SPEED / self.carrier_frequency

    @property
    def doppler_bandwidth(self) -> float:
        return 2 * self.velocity / self.antenna_length

    @property
    def range_spacing(self) -> float:
        return LIGHT_SPEED / (2 * self.sampling_frequency)

    def reach(self, width: int) -> tuple[int, int]:
        """How many lines and columns from a target its echo extends, in an image of this width."""
        far = self.near_range + width * self.range_spacing
        squint = math.asin(self.wavelength / (2 * self.antenna_length))
        lines = far * math.tan(squint) / self.velocity * self.repetition_frequency
        migration = far * (1 / math.cos(squint) - 1) / self.range_spacing
        return math.ceil(lines), math.ceil(self.pulse_width * self.sampling_frequency / 2 + migration)

    def band(self, shape: tuple[int, ...]) -> Array:
        """A boolean mask of the bins of a two-dimensional FFT that lie within the radar's two bandwidths."""
        doppler, frequency = self.frequencies(shape)
        return np.asarray(
            (abs(doppler) <= self.doppler_bandwidth / 2) & (abs(frequency) <= self.bandwidth / 2)
        )

    def frequencies(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """The frequencies in Hz of a two-dimensional FFT: Doppler as (rows, 1), and range as (columns,)."""
        doppler = np.fft.fftfreq(shape[0], 1 / self.repetition_frequency)
        return doppler[:, None], np.fft.fftfreq(shape[1], 1 / self.sampling_frequency)


def simulate_raw(image: ArrayLike, sensor: Sensor, columns: Array | None = None) -> Array:
    """Complex raw echoes from an image of real or complex amplitudes, in the image's shape.

    Rows are pulses and columns are range samples. The energy inside the radar's band is kept. If the image is a
    block of a larger one, `columns` gives the index of each of its columns in the whole swath.
    """
    from scipy import fft

    data = _complex(image)
    phases = _PhaseFunctions(sensor, data.shape, columns)
    data = fft.fft(data, axis=0, overwrite_x=True)
    phases.apply(data, phases.azimuth_compression(), -1)
    data = fft.fft(data, axis=1, overwrite_x=True)
    phases.apply(data, phases.range_compression(), -1)
    data *= sensor.band(data.shape)
    data = fft.ifft(data, axis=1, overwrite_x=True)
    phases.apply(data, phases.scaling(), -1)
    return np.asarray(fft.ifft(data, axis=0, overwrite_x=True))


def focus(raw: ArrayLike, sensor: Sensor, columns: Array | None = None) -> Array:
    """The complex image focused from raw echoes, with no spectral weighting. `columns` is as in `simulate_raw`."""
    from scipy import fft

    data = _complex(raw)
    phases = _PhaseFunctions(sensor, data.shape, columns)
    data = fft.fft(data, axis=0, overwrite_x=True)
    phases.apply(data, phases.scaling(), 1)
    data = fft.fft(data, axis=1, overwrite_x=True)
    phases.apply(data, phases.range_compression(), 1)
    data *= sensor.band(data.shape)
    data = fft.ifft(data, axis=1, overwrite_x=True)
    phases.apply(data, phases.azimuth_compression(), 1)
    return np.asarray(fft.ifft(data, axis=0, overwrite_x=True))


def _complex(values: ArrayLike) -> Array:
    """A complex64 copy with 0 for no-data, which then reflects nothing."""
    data = np.array(values, np.complex64, order="C")
    if data.ndim != 2 or not data.size:
        raise InputError(f"The image has the shape {data.shape}; it must be two-dimensional and not empty.")
    data[~np.isfinite(data)] = 0
    return data


class _PhaseFunctions:
    """The three phase functions of chirp scaling, in cycles.

    Each is a tuple (v, a, b, c) that stands for a v^2 + b v + c. The variable v runs along a row, and the
    coefficients a, b and c have one value for each row, that is, for each Doppler frequency.
    """

    def __init__(self, sensor: Sensor, shape: tuple[int, ...], columns: Array | None) -> None:
        doppler, self._frequency = sensor.frequencies(shape)
        doppler = doppler.ravel().clip(-sensor.doppler_bandwidth / 2, sensor.doppler_bandwidth / 2)
        columns = np.arange(shape[1]) if columns is None else columns
        self._range = sensor.near_range + columns * sensor.range_spacing
        self._reference_range = self._range[shape[1] // 2]
        self._delay = (np.arange(shape[1]) - shape[1] // 2) / sensor.sampling_frequency
        self._wavelength = sensor.wavelength
        # The sine and the cosine are those of the squint angle at which each Doppler frequency is seen.
        sine = sensor.wavelength * doppler / (2 * sensor.velocity)
        self._cosine = np.sqrt(1 - sine**2)
        coupling = (
            2 * self._reference_range * sine**2 / (LIGHT_SPEED * sensor.carrier_frequency * self._cosine**3)
        )
        self._chirp_rate = 1 / (sensor.pulse_width / sensor.bandwidth - coupling)
        self._scaling_factor = 1 / self._cosine - 1
        self._migration = 2 * self._reference_range * self._scaling_factor / LIGHT_SPEED

    def scaling(self) -> tuple[Array, ...]:
        """The chirp scaling, which gives every range the range cell migration of the reference range."""
        return _parabola(self._delay, self._chirp_rate * self._scaling_factor / 2, self._migration)

    def range_compression(self) -> tuple[Array, ...]:
        """The range matched filter, which also corrects that common migration."""
        return self._frequency, self._cosine / (2 * self._chirp_rate), self._migration, 0 * self._chirp_rate

    def azimuth_compression(self) -> tuple[Array, ...]:
        """The azimuth matched filter, which also removes the residual phase of the chirp scaling."""
        residual = -2 * self._chirp_rate * (1 - self._cosine) / (LIGHT_SPEED * self._cosine) ** 2
        offsets, a, b, c = _parabola(self._range - self._reference_range, residual, 0 * residual)
        slope = 2 * (self._cosine - 1) / self._wavelength
        return offsets, a, b + slope, c + slope * self._reference_range

    @staticmethod
    def apply(data: Array, phase: tuple[Array, ...], sign: int) -> None:
        """Multiply the data in place by a phase function, or by its conjugate if `sign` is -1."""
        v, a, b, c = phase
        for top in range(0, len(data), _ROWS_AT_ONCE):
            rows = slice(top, top + _ROWS_AT_ONCE), None
            cycles = (a[rows] * v + b[rows]) * v + c[rows]
            angle = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi * sign)
            factor = np.empty(angle.shape, np.complex64)
            factor.real = np.cos(angle)
            factor.imag = np.sin(angle)
            data[rows[0]] *= factor


def _parabola(v: Array, a: Array, vertex: Array) -> tuple[Array, ...]:
    """The phase function a (v - vertex)^2."""
    return v, a, -2 * a * vertex, a * vertex**2
