"""The settings of simulated GRD scenes."""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from pathlib import Path

import numpy as np

from snap_ops.errors import InputError, listing
from snap_ops.simulate.sentinel1.modes import MODES

# The true classes.
WATER = 0
THIN = 1
THICK = 2
NO_DATA = 255


class Surface(IntEnum):
    """What covers a pixel of a `SeaScene`."""

    OCEAN = 0
    CALM_LEAD = 1
    ROUGH_LEAD = 2
    MARGINAL_ICE = 3
    YOUNG_ICE = 4
    LEVEL_ICE = 5
    DEFORMED_ICE = 6
    LAND = 7


# The minimum and the maximum of each setting.
_RANGES = {
    "seed": (0, 2**63),
    "width": (40, 40_000),
    "height": (8, 40_000),
    "noise_factors": (0, 100),
    "co_noise_factors": (0, 100),
    "noise_offsets": (-1, 1),
    "noise_shifts": (-500, 500),
    "noise_drift": (0, 0.9),
    "shift_drift": (0, 500),
    "noise_ripple": (0, 0.9),
    "ipf_version": (2, 9.99),
    "looks": (1, 1e6),
    "speckle_correlation": (0, 0.7),
    "texture": (0, 10),
    "floe_size": (8, 1e5),
    "margin": (0, 0.2),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "heading": (-360, 360),
}


class Settings:
    """The base of every scene's settings, with their checks."""

    @property
    def fingerprint(self) -> str:
        """A hash of the settings in hexadecimal digits, which gives each scene's product its own name."""
        return hashlib.sha256(repr(self).encode()).hexdigest().upper()

    def _check_ranges(self, ranges: Mapping[str, tuple[float, float]], whole: Sequence[str]) -> None:
        """Refuse settings outside their `ranges`, and those named in `whole` unless they are integers."""
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not all(low <= item <= high for item in np.ravel(value)):
                raise InputError(f"{name} is {value}; it must be from {low:g} to {high:g}.")
        for name in whole:
            if not isinstance(getattr(self, name), int | np.integer):
                raise InputError(f"{name} is {getattr(self, name)!r}; it must be a whole number.")

    @staticmethod
    def _check_polarisations(polarisations: tuple[str, ...]) -> None:
        chosen = set(polarisations)
        if not chosen or not (chosen <= {"HH", "HV"} or chosen <= {"VV", "VH"}):
            raise InputError(
                f"polarisations is {polarisations!r}; give a tuple of one or both of HH and HV, "
                "or of VV and VH."
            )


@dataclass(frozen=True, kw_only=True)
class GrdScene(Settings):
    """The settings that all simulated Sentinel-1 GRD scenes share. Equal settings give equal pixels."""

    width: int = 2000
    """Range samples. A scene of any width spans the mode's whole swath, with coarser pixels."""
    height: int = 1500
    """Azimuth lines."""
    seed: int = 0
    mode: str = "EW"
    """EW, IW or SM."""
    polarisations: tuple[str, ...] | None = None
    """The channels to write. By default the mode's usual pair, or all of the template's."""
    noise_factors: float | tuple[float, ...] | None = None
    """True noise = factor x annotated noise + offset. Give one factor, or one for each subswath.
    The default is 1.4, 0.92, 1.1, 1.2 and 1.05, from near range."""
    noise_offsets: float | tuple[float, ...] = 0.0
    """The offset in that formula, in linear sigma0. Give one value, or one for each subswath."""
    co_noise_factors: float | tuple[float, ...] | None = None
    """The noise factors of HH or VV, if they differ from `noise_factors`."""
    noise_shifts: float | tuple[float, ...] = 0.0
    """How many pixels further in range the true noise pattern lies. Give one value, or one for each subswath."""
    noise_drift: float = 0.0
    """The relative amplitude by which each subswath's noise factor varies along the track."""
    shift_drift: float = 0.0
    """The amplitude, in pixels, by which each subswath's shift varies along the track."""
    noise_ripple: float = 0.0
    """The relative amplitude of a ripple on the range pattern, with one to three cycles across a subswath."""
    looks: float | None = None
    """Equivalent number of looks. By default 10 for EW, 4.4 for IW and 29.7 for SM."""
    speckle_correlation: float = 0.35
    """The correlation between the speckle intensities of adjacent pixels."""
    texture: float = 1.0
    """Scales the variation within each class; 0 for none."""
    floe_size: float | None = None
    """Spacing of the large floes in pixels. By default it follows the scene's size, from 60 to 600."""
    margin: float = 0.02
    """The greatest width of the slanted no-data margin on each side, as a share of the width."""
    old_noise_layout: bool = False
    """Write the noise as before IPF 2.9: range vectors only, and so no scalloping."""
    ipf_version: float | None = None
    """The version of ESA's processor. It overrides `old_noise_layout`. Up to 2.5 the noise lacks a constant."""
    latitude: float = 79.0
    """The latitude of the scene's centre, in degrees."""
    longitude: float = -4.0
    heading: float = 220.0
    """Flight direction, in degrees clockwise from north."""
    template: Path | str | None = None
    """A real GRD SAFE folder to fill. It sets the size, mode, location, calibration and annotated noise."""

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"mode is {self.mode!r}; choose one of {listing(MODES)}.")
        self._check_ranges(_RANGES, whole=("width", "height", "seed"))
        if self.polarisations is not None:
            self._check_polarisations(self.polarisations)

    @property
    def processor(self) -> str:
        """The IPF version as a manifest gives it."""
        default = 2.84 if self.old_noise_layout else 3.61
        return f"{self.ipf_version or default:06.2f}"


@dataclass(frozen=True, kw_only=True)
class IceScene(GrdScene):
    """Open water, thin ice and thick ice at three given levels, without wind or land."""

    shares: tuple[float, float, float] = (0.25, 0.3, 0.45)
    """Relative areas of water, thin ice and thick ice. A class with share 0 is absent."""
    levels_db: tuple[float, float, float] = (-35.0, -29.0, -21.0)
    """Median cross-polarised sigma0 of each class at mid swath."""
    co_levels_db: tuple[float, float, float] = (-22.0, -19.0, -13.0)
    """Median co-polarised sigma0 of each class at mid swath."""
    incidence_trend: float = 1.0
    """Scales the fall of sigma0 with the incidence angle; 0 for none."""

    def __post_init__(self) -> None:
        super().__post_init__()
        levels = dict.fromkeys(("levels_db", "co_levels_db"), (-60, 10))
        self._check_ranges({"shares": (0, 100), "incidence_trend": (0, 10), **levels}, whole=())
        for name in ("shares", "levels_db", "co_levels_db"):
            if np.shape(getattr(self, name)) != (3,):
                raise InputError(f"{name} is {getattr(self, name)}; give three values: water, thin, thick.")
        if not any(self.shares):
            raise InputError(f"shares is {self.shares}; at least one class needs a share above 0.")


@dataclass(frozen=True, kw_only=True)
class SeaScene(GrdScene):
    """A windy ocean beside pack ice. The seed draws each surface's backscatter, and the wind's direction."""

    wind: float = 9.0
    """The mean wind speed in m/s. It varies by about a fifth across the scene."""
    front: float = 1.0
    """The ratio of the speeds on the two sides of a wind front; 1 for none."""
    shares: tuple[float, float, float, float] = (0.35, 0.15, 0.2, 0.3)
    """Relative areas of ocean, young ice, level ice and deformed ice, before leads and land are cut out."""
    leads: bool = True
    """Leads through the pack. Most are calm, and the wind roughens the rest."""
    marginal_width: float = 8000.0
    """The mean width, in metres, of the marginal ice: a belt of thin ice along the edge, with hardly any texture."""
    land: float = 0.0
    """The share of the scene that is land. It has level fast ice along its shore."""

    def __post_init__(self) -> None:
        super().__post_init__()
        ranges = {"wind": (1, 25), "front": (1, 4), "shares": (0, 100), "marginal_width": (0, 1e6)}
        self._check_ranges({**ranges, "land": (0, 0.9)}, whole=())
        if np.shape(self.shares) != (4,) or not any(self.shares):
            raise InputError(
                f"shares is {self.shares}; give four values, not all 0: ocean, young, level, deformed."
            )

    def later_pass(
        self,
        *,
        hours: float,
        heading: float,
        east_km: float = 0.0,
        north_km: float = 0.0,
        wind: float | None = None,
    ) -> "SeaPass":
        """The settings of another pass of the satellite over the same ice and land.

        The ice does not drift. The speckle and the noise are drawn anew.

        Parameters
        ----------
        hours : float
            The time after this pass.
        heading : float
            The flight direction, in degrees clockwise from north.
        east_km, north_km : float
            The shift of the scene's centre.
        wind : float, optional
            The mean wind speed in m/s. By default it is that of this pass.
        """
        from pyproj import Geod

        if self.template:
            raise InputError(
                "A scene with a template cannot be seen on another pass; leave the template out."
            )
        bearing = np.degrees(np.arctan2(east_km, north_km))
        metres = 1000 * np.hypot(east_km, north_km)
        longitude, latitude, _ = Geod(ellps="WGS84").fwd(self.longitude, self.latitude, bearing, metres)
        first: SeaScene = self
        if isinstance(self, SeaPass):
            first = self.first
            hours += self.hours
        settings = {field.name: getattr(self, field.name) for field in fields(SeaScene)}
        settings |= {
            "longitude": longitude,
            "latitude": latitude,
            "heading": heading,
            "wind": wind or self.wind,
        }
        settings["seed"] = zlib.crc32(f"{first.seed} {hours:.4f}".encode())
        return SeaPass(**settings, first=first, hours=hours)


@dataclass(frozen=True, kw_only=True)
class SeaPass(SeaScene):
    """Another pass over a `SeaScene`, as `SeaScene.later_pass` gives it."""

    first: SeaScene
    """The first pass, which defines the ice and the land."""
    hours: float
    """The time after the first pass."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_ranges({"hours": (-1e5, 1e5)}, whole=())


@dataclass(frozen=True, kw_only=True)
class SpillScene(SeaScene):
    """An ice-free sea with slicks, by default in IW mode on the Atlantic. The seed draws their places and shapes."""

    mode: str = "IW"
    latitude: float = 45.0
    longitude: float = -20.0
    wind: float = 7.0
    shares: tuple[float, float, float, float] = (1.0, 0.0, 0.0, 0.0)
    streaks: int = 3
    """The number of winding trails as from a ship. Each is 15 to 40 km long, and 0.3 to 1 km wide at most."""
    patches: int = 1
    """The number of broad spills with a ragged edge. Each is 4 to 12 km across."""
    damping: float = 6.0
    """How much the oil lowers the backscatter, in dB."""

    def __post_init__(self) -> None:
        super().__post_init__()
        ranges = {"streaks": (0, 100), "patches": (0, 100), "damping": (0, 30)}
        self._check_ranges(ranges, whole=("streaks", "patches"))
