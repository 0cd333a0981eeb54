"""The swaths of SLC products. IW and stripmap are rounded from real annotation; EW is approximate."""

from dataclasses import dataclass

WINDOW_COEFFICIENT = 0.75
"""Of the Hamming window over the processed band, in range and in azimuth."""


@dataclass(frozen=True)
class SlcSwath:
    """The radar's parameters in one swath."""

    mode: str
    line_interval: float  # s
    sampling_rate: float  # Hz
    beta_nought: float  # the calibration constant, DN
    near_incidence: float  # degrees
    azimuth_bandwidth: float  # Hz
    range_bandwidth: float  # Hz
    steering_rate: float  # degrees per second
    noise_db: float  # noise-equivalent sigma0 at mid swath


# The mode, line interval, sampling rate and calibration constant, which a mode's swaths share.
_IW = ("IW", 2.0555563e-3, 64.345238e6, 237.0)
_EW = ("EW", 2.919195e-3, 25.023148e6, 543.0)

SWATHS = {
    "IW1": SlcSwath(*_IW, 30.5, 327.0, 56.5e6, 1.590, -24.0),
    "IW2": SlcSwath(*_IW, 36.2, 313.0, 48.3e6, 0.980, -26.0),
    "IW3": SlcSwath(*_IW, 41.5, 314.0, 42.8e6, 1.397, -28.0),
    "EW1": SlcSwath(*_EW, 18.9, 233.0, 22.2e6, 2.39, -25.0),
    "EW2": SlcSwath(*_EW, 27.9, 233.0, 15.1e6, 2.81, -30.0),
    "EW3": SlcSwath(*_EW, 33.4, 233.0, 12.9e6, 2.37, -31.0),
    "EW4": SlcSwath(*_EW, 38.8, 233.0, 11.3e6, 2.51, -33.0),
    "EW5": SlcSwath(*_EW, 43.1, 233.0, 10.4e6, 2.12, -33.0),
    "S3": SlcSwath("SM", 5.194923e-4, 66.728395e6, 170.0, 29.0, 1399.0, 59.4e6, 0.0, -25.5),
}
