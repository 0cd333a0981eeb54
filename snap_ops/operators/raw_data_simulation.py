"""The Raw-Data-Simulation operator."""

import logging
import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from snap_ops.algorithms.core import UNIT, Array, Image, Parameter, Report, Scan, Window, spread_tiles
from snap_ops.algorithms.focusing.blocks import BlockTransform
from snap_ops.algorithms.focusing.chirp_scaling import Sensor, focus, simulate_raw
from snap_ops.algorithms.focusing.impulse import point_target, round_trip
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product.backscatter import main_band, open_backscatter
from snap_ops.product.model import Band, Product

log = logging.getLogger(__name__)

RAW = ("i_raw", "q_raw")
FOCUSED = ("i_focused", "q_focused")
_DEFAULT = Sensor()


def _setting(name: str, default: float, unit: str, description: str) -> Parameter[float]:
    """A parameter of the sensor, which must be positive."""
    return parameters.real(name, round(default, 6), description, minimum=0.001, maximum=1e5, unit=unit)


class RawDataSimulation(Operator):
    """Simulates the raw echoes of an image by inverse focusing, or focuses such echoes again."""

    name = "Raw-Data-Simulation"
    suffix = "Raw"

    source_band = parameters.SOURCE_BAND
    mode = parameters.choice(
        "mode",
        "simulate",
        ("simulate", "focus"),
        "simulate makes raw echoes. focus turns i_raw and q_raw back into a complex image.",
    )
    carrier = _setting("carrierFrequency", _DEFAULT.carrier_frequency / 1e9, "GHz", "The radar's frequency.")
    repetition = _setting("repetitionFrequency", _DEFAULT.repetition_frequency, "Hz", "Pulses per second.")
    sampling = _setting(
        "samplingFrequency",
        _DEFAULT.sampling_frequency / 1e6,
        "MHz",
        "The range sampling rate. The paper's 180 MHz would alias its chirp.",
    )
    pulse = _setting("pulseWidth", _DEFAULT.pulse_width * 1e6, "us", "The chirp's duration.")
    bandwidth = _setting("bandwidth", _DEFAULT.bandwidth / 1e6, "MHz", "The chirp's bandwidth.")
    velocity = _setting("velocity", _DEFAULT.velocity, "m/s", "The platform's speed.")
    near_range = _setting(
        "nearRange", _DEFAULT.near_range / 1e3, "km", "The slant range of the first column."
    )
    antenna = _setting(
        "antennaLength",
        _DEFAULT.antenna_length,
        "m",
        "The antenna's length along the track, which sets the Doppler bandwidth.",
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
        if focusing:
            self._bands = [self.source.band(name) for name in RAW]
        else:
            self._bands = [main_band(self.source, self.source_band, self.unit)]
        shape = self._bands[0].shape
        image = self.source.extent(self._bands[0])
        self._blocks = BlockTransform(image, self.sensor, self._read, focus if focusing else simulate_raw)
        self._names = FOCUSED if focusing else RAW
        parts = zip(self._names, ("real", "imaginary"), strict=True)
        return self.source.with_bands(Band(name, unit, shape=shape) for name, unit in parts)

    def inputs(self, name: str) -> Sequence[Band]:
        return self._bands

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._warn_of_aliasing()
        in_range, in_azimuth = point_target(self.sensor)
        report = {
            "range_pslr_db": in_range.pslr,
            "range_islr_db": in_range.islr,
            "azimuth_pslr_db": in_azimuth.pslr,
            "azimuth_islr_db": in_azimuth.islr,
        }
        if self.mode == "simulate":
            self._source = open_backscatter(self.source, self._bands[0], self.unit)
            middle = self._read(spread_tiles(self._source.window, 512, 1)[0])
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
        return dict(zip(self._names, self._blocks.parts(window), strict=True))

    def _read(self, window: Window) -> Array:
        """The input of the transform: complex echoes to focus, or amplitudes to simulate echoes from."""
        if self.mode == "focus":
            return self.source.read(RAW[0], window) + 1j * self.source.read(RAW[1], window)
        return np.asarray(np.sqrt(np.maximum(self._source.read(window), 0)))
