"""The Raw-Data-Simulation operator."""

import logging
import math
from collections import OrderedDict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from threading import Lock

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.texture.focusing import Sensor, focus, simulate_raw
from snap_ops.algorithms.texture.impulse import point_target, round_trip
from snap_ops.errors import InputError
from snap_ops.operators import parameters
from snap_ops.operators.backscatter import SOURCE_BAND, UNIT, Backscatter, one_band
from snap_ops.operators.contract import Operator, Report
from snap_ops.operators.scan import Scan
from snap_ops.product.model import Band, Product
from snap_ops.product.window import Window

log = logging.getLogger(__name__)

RAW, FOCUSED = ("i_raw", "q_raw"), ("i_focused", "q_focused")
_BLOCK = (2048, 1024)  # lines and columns, without the margins
_TAILS = 96  # pixels beyond the echo, for the ringing of the band's sharp edges
_LARGEST_BLOCK = 2**24  # pixels
_DEFAULT = Sensor()


def _setting(name: str, default: float, unit: str, description: str) -> parameters.Parameter[float]:
    return parameters.real(name, round(default, 6), description, minimum=0.001, maximum=1e5, unit=unit)


@dataclass
class _Block:
    lock: Lock = field(default_factory=Lock)
    values: Array | None = None


class RawDataSimulation(Operator):
    """Simulates the raw echoes of an image by inverse focusing, or focuses such echoes again."""

    name = "Raw-Data-Simulation"

    source_band = SOURCE_BAND
    mode = parameters.choice(
        "mode", "simulate", ("simulate", "focus"), "focus turns i_raw and q_raw back into a complex image."
    )
    carrier = _setting("carrierFrequency", _DEFAULT.carrier_frequency / 1e9, "GHz", "The radar's frequency.")
    repetition = _setting("repetitionFrequency", _DEFAULT.repetition_frequency, "Hz", "Pulses per second.")
    sampling = _setting(
        "samplingFrequency", _DEFAULT.sampling_frequency / 1e6, "MHz", "The paper's 180 aliases its chirp."
    )
    pulse = _setting("pulseWidth", _DEFAULT.pulse_width * 1e6, "us", "The chirp's duration.")
    bandwidth = _setting("bandwidth", _DEFAULT.bandwidth / 1e6, "MHz", "The chirp's bandwidth.")
    velocity = _setting("velocity", _DEFAULT.velocity, "m/s", "The platform's speed.")
    near_range = _setting(
        "nearRange", _DEFAULT.near_range / 1e3, "km", "The slant range of the first column."
    )
    antenna = _setting(
        "antennaLength", _DEFAULT.antenna_length, "m", "Along track; it sets the Doppler band."
    )
    unit = UNIT

    def initialize(self) -> Product:
        self.sensor = Sensor(
            carrier_frequency=self.carrier * 1e9,
            repetition_frequency=self.repetition,
            pulse_width=self.pulse / 1e6,
            bandwidth=self.bandwidth * 1e6,
            sampling_frequency=self.sampling * 1e6,
            velocity=self.velocity,
            near_range=self.near_range * 1e3,
            antenna_length=self.antenna,
        )
        focusing = self.mode == "focus"
        self._bands = (
            [self.source.band(name) for name in RAW] if focusing else [one_band(self, self.source_band)]
        )
        shape = self._bands[0].shape
        self._image = Window(0, 0, *shape[::-1]) if shape else self.source.window
        self._margins = [reach + _TAILS for reach in self.sensor.reach(self._image.width)]
        if (
            math.prod(size + 2 * margin for size, margin in zip(_BLOCK, self._margins, strict=True))
            > _LARGEST_BLOCK
        ):
            lines, columns = self.sensor.reach(self._image.width)
            raise InputError(
                f"One echo would cover {2 * lines} lines and {2 * columns} columns, too many to hold; shorten "
                "the range or the pulse, or lower the repetition frequency."
            )
        # Along an axis that is no longer than a block with its margins, the image is taken whole.
        self._core = [
            size if size <= block + 2 * margin else block
            for size, block, margin in zip(self._image.shape, _BLOCK, self._margins, strict=True)
        ]
        self._recent: OrderedDict[Window, _Block] = OrderedDict()
        self._lock = Lock()
        self._names = FOCUSED if focusing else RAW
        parts = zip(self._names, ("real", "imaginary"), strict=True)
        return self.source.with_bands(Band(name, unit, shape=shape) for name, unit in parts)

    def inputs(self, name: str) -> Sequence[Band]:
        return self._bands

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._warn_of_aliasing()
        across, down = point_target(self.sensor)
        report = {
            "range_pslr_db": across.pslr,
            "range_islr_db": across.islr,
            "azimuth_pslr_db": down.pslr,
            "azimuth_islr_db": down.islr,
        }
        if self.mode == "simulate":
            self._source = Backscatter.of(self.source, self._bands[0], self.unit)
            middle = self._read(self._source.spread(512, 1)[0])
            report["round_trip_correlation"] = round_trip(middle, self.sensor)
        return {key: round(value, 4) for key, value in report.items() if math.isfinite(value)}

    def _warn_of_aliasing(self) -> None:
        for what, band, rate in (
            ("chirp", self.sensor.bandwidth, self.sensor.sampling_frequency),
            ("Doppler band", self.sensor.doppler_bandwidth, self.sensor.repetition_frequency),
        ):
            if band > rate:
                log.warning(
                    "The %s of %.0f Hz is sampled at %.0f Hz, so it aliases; only the sampled part is simulated.",
                    what,
                    band,
                    rate,
                )

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        real, imaginary = np.empty(window.shape, np.float32), np.empty(window.shape, np.float32)
        for core in self._image.tiles(*self._core[::-1]):
            if not (part := core.intersect(window)).is_empty:
                values = self._block(core)[part.slices_in(core)]
                real[part.slices_in(window)], imaginary[part.slices_in(window)] = values.real, values.imag
        return dict(zip(self._names, (real, imaginary), strict=True))

    def _block(self, core: Window) -> Array:
        """Blocks lie on a grid of their own, so tiles agree. One row of them is kept, as hosts go by rows."""
        with self._lock:
            block = self._recent.setdefault(core, _Block())
            if len(self._recent) > math.ceil(self._image.width / self._core[1]) + 2:
                self._recent.popitem(last=False)
        with block.lock:
            if block.values is None:
                block.values = self._transformed(core)
            return block.values

    def _transformed(self, core: Window) -> Array:
        (rows, top), (columns, left) = (
            _wrapped(start, length, size, margin)
            for start, length, size, margin in zip(
                (core.y, core.x), core.shape, self._image.shape, self._margins, strict=True
            )
        )
        pieces = [[self._read(Window(x, y, w, h)) for x, w in _runs(columns)] for y, h in _runs(rows)]
        transform = focus if self.mode == "focus" else simulate_raw
        values = transform(np.block(pieces), self.sensor, columns)
        return values[top : top + core.height, left : left + core.width].copy()

    def _read(self, window: Window) -> Array:
        if self.mode == "focus":
            return self.source.read(RAW[0], window) + 1j * self.source.read(RAW[1], window)
        return np.asarray(np.sqrt(np.maximum(self._source.read(window), 0)))


def _wrapped(start: int, length: int, size: int, margin: int) -> tuple[Array, int]:
    """The indices of a block with its margins along an axis of the periodic image, and the first margin."""
    from scipy.fft import next_fast_len

    if length == size:
        return np.arange(size), 0
    return (start - margin + np.arange(next_fast_len(length + 2 * margin))) % size, margin


def _runs(indices: Array) -> list[tuple[int, int]]:
    """The start and length of each run of consecutive indices."""
    return [(int(run[0]), len(run)) for run in np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)]
