"""The parameters of Sentinel-1's acquisition modes. The figures are rounded from real GRD products."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Beam:
    """One subswath."""

    name: str
    end: float
    """Its far border, as a share of the image width."""
    noise_db: tuple[float, ...]
    """Noise-equivalent sigma0 at evenly spaced points from its near to its far border."""
    scalloping: float
    """The share by which the noise is higher at the ends of a burst than in its middle."""
    noise_constant: float = 1.0
    """The noise calibration factor that tables up to IPF 2.50 lack."""


@dataclass(frozen=True)
class Mode:
    """An acquisition mode, with the size and the pixel spacing of a real GRD product."""

    name: str
    swath: str
    resolution: str
    polarisations: tuple[str, ...]
    width: int
    spacing: float  # m
    near_incidence: float  # degrees
    beta_nought: float  # the calibration constant, DN
    looks: float  # the equivalent number of looks
    range_looks: int
    azimuth_looks: int
    sampling_rate: float  # Hz
    steering_rate: float  # degrees per second
    burst_lines: int  # the lines from one burst to the next; 0 without bursts
    beams: tuple[Beam, ...]


MODES = {
    "EW": Mode(
        name="EW",
        swath="EW",
        resolution="M",
        polarisations=("HH", "HV"),
        width=10487,
        spacing=40.0,
        near_incidence=18.9,
        beta_nought=1087.0,
        looks=10.0,
        range_looks=6,
        azimuth_looks=2,
        sampling_rate=25.0e6,
        steering_rate=2.39,
        burst_lines=505,
        beams=(
            Beam("EW1", 0.297, (-20.7, -25.8, -25.8, -23.6, -24.3, -26.3, -25.9, -22.1), 0.22, 56065.87),
            Beam("EW2", 0.478, (-28.5, -30.1, -30.0, -29.1, -26.6), 0.20, 56559.76),
            Beam("EW3", 0.675, (-27.3, -30.6, -31.6, -30.6, -27.3), 0.18, 44956.39),
            Beam("EW4", 0.854, (-30.0, -33.5, -34.1, -32.1, -27.1), 0.16, 46324.29),
            Beam("EW5", 1.0, (-31.5, -33.2, -33.3, -32.2, -29.8), 0.13, 43505.68),
        ),
    ),
    "IW": Mode(
        name="IW",
        swath="IW",
        resolution="H",
        polarisations=("VV", "VH"),
        width=26144,
        spacing=10.0,
        near_incidence=30.5,
        beta_nought=474.0,
        looks=4.4,
        range_looks=5,
        azimuth_looks=1,
        sampling_rate=64.3e6,
        steering_rate=1.59,
        burst_lines=1840,
        beams=(
            Beam("IW1", 0.335, (-22.1, -23.6, -23.8, -24.3, -22.8), 0.13, 59658.38),
            Beam("IW2", 0.672, (-23.1, -25.6, -26.3, -25.9, -23.7), 0.09, 52734.44),
            Beam("IW3", 1.0, (-24.9, -28.7, -29.2, -26.9, -21.5), 0.10, 59758.69),
        ),
    ),
    "SM": Mode(
        name="SM",
        swath="S4",
        resolution="H",
        polarisations=("HH", "HV"),
        width=8087,
        spacing=10.0,
        near_incidence=34.5,
        beta_nought=170.0,
        looks=29.7,
        range_looks=6,
        azimuth_looks=6,
        sampling_rate=56.3e6,
        steering_rate=0.0,
        burst_lines=0,
        beams=(Beam("S4", 1.0, (-22.7, -25.4, -26.1, -25.1, -22.2), 0.0),),
    ),
}
