"""The settings of a simulated coast."""

from dataclasses import dataclass

import numpy as np

from snap_ops.errors import InputError, listing
from snap_ops.simulate.coast.modes import SWATHS
from snap_ops.simulate.ice.scene import Settings

_RANGES = {
    "seed": (0, 2**63),
    "width": (40, 40_000),
    "height": (40, 40_000),
    "bursts": (1, 30),
    "land_share": (0, 1),
    "rough_share": (0, 1),
    "land_db": (-60, 10),
    "sea_db": (-60, 10),
    "rough_db": (-60, 10),
    "sea_doppler": (-150, 150),
    "rough_doppler": (-150, 150),
    "texture": (0, 10),
    "land_coherence": (0, 1),
    "ships": (0, 1000),
    "overlap": (0, 2000),
    "noise_factor": (0, 100),
    "centroid_error": (-100, 100),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "heading": (-360, 360),
}
_MIN_BURST_LINES = 64  # a burst must be longer than its invalid lines and its overlap


@dataclass(frozen=True, kw_only=True)
class CoastScene(Settings):
    """A Sentinel-1 SLC scene of land and sea, with pixels of the true size. Equal settings give equal pixels."""

    width: int = 1600
    """Range samples of each swath."""
    height: int = 1200
    """Lines of the image. With bursts it is rounded down to a multiple of their number."""
    seed: int = 0
    swaths: tuple[str, ...] = ("IW2",)
    """S3 for stripmap, or some of IW1 to IW3, or of EW1 to EW5. They lie side by side, each a little larger."""
    overlap: int = 0
    """The samples that neighbouring swaths share."""
    bursts: int = 2
    """The number of bursts in each swath. It is ignored in stripmap."""
    polarisations: tuple[str, ...] = ("VV", "VH")
    land_share: float = 0.4
    """The share of the scene that is land."""
    land_db: tuple[float, float] = (-9.0, -15.0)
    """The land's median sigma0 in dB, co-polarised and cross-polarised."""
    sea_db: tuple[float, float] = (-19.0, -31.0)
    """The calm sea's median sigma0 in dB, co-polarised and cross-polarised."""
    sea_doppler: float = 40.0
    """The calm sea's Doppler shift in Hz, positive toward the radar. 0 is a still sea."""
    rough_share: float = 0.0
    """The share of the sea that has `rough_db` and `rough_doppler`."""
    rough_db: tuple[float, float] = (-9.0, -15.0)
    """The rough sea's median sigma0 in dB. By default it is as bright as the land, in both polarisations."""
    rough_doppler: float = 60.0
    ice: bool = False
    """Put the floes of a default `IceScene` on the sea that is not rough. They do not move."""
    texture: float = 1.0
    """Scales the variation between parcels of land (1.5 dB) and within the sea (0.3 dB); 0 for none."""
    land_coherence: float = 0.0
    """The coherence of the two polarisations on land, with a phase for each parcel. 0 is reflection symmetry."""
    ships: int = 4
    """How many ships to try to place. Those that fall on or near land are left out."""
    noise_factor: float = 1.0
    """True noise = factor x annotated noise. Noise has no Doppler, so it dilutes that of a dark sea."""
    centroid_error: float = 0.0
    """The annotated Doppler centroid is too low by this many Hz, so land shows this Doppler anomaly."""
    latitude: float = 70.0
    """The latitude of the first swath's centre, in degrees."""
    longitude: float = -21.0
    heading: float = 200.0
    """Flight direction, in degrees clockwise from north."""

    def __post_init__(self) -> None:
        known = set(self.swaths) <= set(SWATHS) and len(set(self.swaths)) == len(self.swaths)
        if not known or len({SWATHS[name].mode for name in self.swaths}) != 1:
            raise InputError(f"swaths is {self.swaths!r}; give a tuple from one mode, of {listing(SWATHS)}.")
        self._check_ranges(_RANGES, whole=("width", "height", "seed", "bursts", "ships", "overlap"))
        if self.overlap > self.width / 2:
            raise InputError(f"overlap is {self.overlap}; it must be at most half of the width.")
        self._check_polarisations(self.polarisations)
        for name in ("land_db", "sea_db", "rough_db"):
            if np.shape(getattr(self, name)) != (2,):
                raise InputError(f"{name} is {getattr(self, name)}; give two values: co and cross.")
        if self.mode != "SM" and self.height < _MIN_BURST_LINES * self.bursts:
            raise InputError(f"height is {self.height}; give each burst {_MIN_BURST_LINES} lines or more.")

    @property
    def mode(self) -> str:
        """IW, EW or SM."""
        return SWATHS[self.swaths[0]].mode
