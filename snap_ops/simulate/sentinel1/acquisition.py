"""The identity of a simulated product, and the names that follow from it."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from snap_ops.simulate.sentinel1.geometry import Geometry
from snap_ops.simulate.sentinel1.modes import Mode


@dataclass(frozen=True, kw_only=True)
class Acquisition:
    """The facts that a product's manifest and annotation headers state."""

    mode: Mode
    geometry: Geometry
    polarisations: tuple[str, ...]
    fingerprint: str
    """At least nine hexadecimal digits, for the data take and the product's identifier."""
    product_type: str = "GRD"
    ipf_version: str = "003.61"
    orbit: int = 47450
    subswaths: tuple[str, ...] = ()
    """The subswaths of an SLC, each of which has its own files."""
    subswath: str = ""
    """The subswath of an SLC to which `swath`, `stem` and `image_number` refer."""

    @property
    def swath(self) -> str:
        return self.subswath or self.mode.swath

    @property
    def data_take(self) -> int:
        return int(self.fingerprint[4:9], 16) or 1

    @property
    def ascending_node_time(self) -> datetime:
        return self.geometry.start - timedelta(seconds=1600)

    @property
    def has_old_noise_layout(self) -> bool:
        return float(self.ipf_version) < 2.9

    @property
    def polarisation_code(self) -> str:
        """The code in the product's name: DH or DV for two channels, and SH, SV, HV or VH for one."""
        first = self.polarisations[0]
        if len(self.polarisations) == 2:
            return f"D{first[0]}"
        return f"S{first[0]}" if first[0] == first[1] else first

    @property
    def name(self) -> str:
        """The product's name, without a suffix."""
        kind = self.product_type + (self.mode.resolution if self.product_type == "GRD" else "_")
        fields = ["S1A", self.mode.swath, kind, f"1S{self.polarisation_code}", *self._dates_and_orbit()]
        return "_".join([*fields, self.fingerprint[:4]])

    def image_number(self, polarisation: str) -> str:
        """The three-digit number of a channel among all the product's images."""
        earlier = self.subswaths.index(self.subswath) * len(self.polarisations) if self.subswath else 0
        return f"{earlier + self.polarisations.index(polarisation) + 1:03d}"

    def stem(self, polarisation: str) -> str:
        """The part of the name that a channel's measurement and annotation files share."""
        fields = ["S1A", self.swath, self.product_type, polarisation, *self._dates_and_orbit()]
        return "-".join([*fields, self.image_number(polarisation)]).lower()

    def _dates_and_orbit(self) -> list[str]:
        times = [f"{time:%Y%m%dT%H%M%S}" for time in (self.geometry.start, self.geometry.stop)]
        return [*times, f"{self.orbit:06d}", f"{self.data_take:06X}"]
