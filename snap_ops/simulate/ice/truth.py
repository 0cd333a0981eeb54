"""The ground truth of a simulated GRD scene, and its digital numbers, computed on demand."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError, listing
from snap_ops.simulate.ice.cover import IceCover
from snap_ops.simulate.ice.noise_errors import TrueNoise
from snap_ops.simulate.ice.scene import NO_DATA, GrdScene, IceScene, SeaPass, SeaScene, SpillScene
from snap_ops.simulate.ice.sea import SeaCover
from snap_ops.simulate.ice.spills import SpillCover
from snap_ops.simulate.sentinel1.geometry import FIRST_START, Geometry
from snap_ops.simulate.sentinel1.instrument import model_luts
from snap_ops.simulate.sentinel1.modes import MODES
from snap_ops.simulate.sentinel1.template import Channel, read_template
from snap_ops.simulate.speckle.correlated import Speckle

_ALL = slice(None)
_POLARISATIONS = ("HH", "HV", "VV", "VH")
_STRIP_PIXELS = 1 << 19  # the pixels that are computed at once, which bounds the temporary memory


def scene_geometry(scene: GrdScene) -> Geometry:
    """The viewing geometry of a scene that has no template."""
    mode = MODES[scene.mode]
    return Geometry(
        width=scene.width,
        height=scene.height,
        spacing=mode.spacing * mode.width / scene.width,
        near_incidence=mode.near_incidence,
        latitude=scene.latitude,
        longitude=scene.longitude,
        heading=scene.heading,
        start=FIRST_START + timedelta(hours=scene.hours if isinstance(scene, SeaPass) else 0),
    )


class Truth:
    """The ground truth of a GRD scene. It holds no pixels, and `Truth(scene)` needs no product on disk.

    Each method takes a slice of rows, which may have a step, and returns them at full width. Powers are
    float32 linear sigma0 with NaN as no-data. The polarisation defaults to the cross-polarised one.
    """

    path: Path
    """The product, when this comes from `simulate_grd`."""
    shoreline: Path | None = None
    """The land as GeoJSON, when this comes from `simulate_grd` and the scene has land."""

    def __init__(self, scene: GrdScene) -> None:
        self.scene = scene
        wanted = scene.polarisations and tuple(name for name in _POLARISATIONS if name in scene.polarisations)
        if scene.template:
            self.channels = read_template(Path(scene.template), wanted)
        else:
            self.channels = _modelled_channels(scene, wanted)
        self.polarisations = tuple(name for name in _POLARISATIONS if name in self.channels)
        channel = self._channel(None)
        self.width = channel.luts.width
        self.height = channel.height
        self.swaths = channel.luts.swaths
        self.looks = scene.looks or channel.mode.looks
        self._true_noise = {
            name: TrueNoise(scene, channel.luts, self.height, co=name[0] == name[1])
            for name, channel in self.channels.items()
        }
        noise = self._true_noise[self._name(None)]
        self.noise_factors = noise.factors
        self.noise_offsets = noise.offsets
        self.incidence = channel.incidence
        self._cover = _cover(scene, channel)
        self._speckles: dict[str, Speckle] = {}

    def classes(self, rows: slice = _ALL) -> Array:
        """The true class as uint8: 0 is water, 1 thin ice, 2 thick ice, and 255 land or no-data."""
        return self._gather(rows, self._cover.classes, np.uint8(NO_DATA))

    def surfaces(self, rows: slice = _ALL) -> Array:
        """The `Surface` of each pixel of a `SeaScene`, as uint8. 255 is no-data."""
        return self._gather(rows, self.sea.surfaces, np.uint8(NO_DATA))

    def wind(self, rows: slice = _ALL) -> Image:
        """The wind of a `SeaScene` in m/s."""
        return self._gather(rows, self.sea.wind, np.float32("nan"))

    def damping(self, rows: slice = _ALL) -> Image:
        """How much the slicks of a `SpillScene` lower the backscatter, in dB."""
        if not isinstance(self._cover, SpillCover):
            raise InputError("Only a SpillScene has slicks.")
        return self._gather(rows, self._cover.damping, np.float32("nan"))

    @property
    def sea(self) -> SeaCover:
        """The cover of a `SeaScene`, with the `signatures` that were drawn for it."""
        if not isinstance(self._cover, SeaCover):
            raise InputError("An IceScene has only three classes and no wind; use a SeaScene.")
        return self._cover

    def subswath(self, rows: slice = _ALL) -> Array:
        """Each pixel's index into `swaths` as uint8, from 0 at near range. 255 is no-data."""
        return self._gather(rows, self._subswath, np.uint8(NO_DATA))

    def sigma0(self, rows: slice = _ALL, polarisation: str | None = None) -> Image:
        """The backscatter, with neither noise nor speckle."""
        name = self._name(polarisation)
        return self._gather(rows, lambda lines: self._cover.sigma0(lines, name), np.float32("nan"))

    def noise(self, rows: slice = _ALL, polarisation: str | None = None) -> Image:
        """The mean thermal noise that is really in the pixels."""
        return self._gather(rows, lambda lines: self._noise(lines, polarisation)[0], np.float32("nan"))

    def annotated_noise(self, rows: slice = _ALL, polarisation: str | None = None) -> Image:
        """The thermal noise that the product's annotation states."""
        luts = self._channel(polarisation).luts

        def stated(lines: Array) -> Array:
            noise = np.zeros((len(lines), self.width), np.float32)
            for _, window, power in luts.noise_power(lines):
                noise[window] = power
            return np.asarray(noise / luts.gain(lines))

        return self._gather(rows, stated, np.float32("nan"))

    def dn(self, rows: slice = _ALL, polarisation: str | None = None) -> Array:
        """The digital numbers (amplitudes) in the measurement TIFF, as uint16. 0 is no-data."""
        return self._gather(rows, lambda lines: self._dn(lines, self._name(polarisation)), np.uint16(0))

    def measured(self, rows: slice = _ALL, polarisation: str | None = None) -> Image:
        """The sigma0 that calibrating the product gives: backscatter plus noise, speckled and quantised."""

        def calibrated(lines: Array) -> Array:
            dn = self._dn(lines, self._name(polarisation))
            return np.asarray(dn * dn / self._channel(polarisation).luts.gain(lines))

        return self._gather(rows, calibrated, np.float32("nan"))

    def strips(self) -> Iterator[slice]:
        """Slices of rows that cover the scene in pieces of a few megabytes."""
        for start in range(0, self.height, self._strip_height):
            yield slice(start, min(start + self._strip_height, self.height))

    @property
    def _strip_height(self) -> int:
        return max(_STRIP_PIXELS // self.width // 16, 2) * 16

    def _gather(self, rows: slice, compute: Callable[[Array], Array], no_data: np.generic) -> Array:
        """Call `compute` with the line numbers of one strip at a time, and put `no_data` outside the swath."""
        if not isinstance(rows, slice) or (rows.step or 1) < 0:
            raise InputError(f"rows is {rows!r}; give an ascending slice, such as slice(0, 512).")
        lines = np.arange(self.height)[rows]
        result = np.empty((len(lines), self.width), no_data.dtype)
        for start in range(0, len(lines), self._strip_height):
            part = slice(start, start + self._strip_height)
            result[part] = compute(lines[part])
            np.copyto(result[part], no_data, where=self._subswath(lines[part]) == NO_DATA)
        return result

    def _subswath(self, lines: Array) -> Array:
        """The index of each pixel's subswath, with NO_DATA in the slanted margins at near and far range."""
        index = self._channel(None).luts.subswath(lines, NO_DATA)
        widest = self.scene.margin * self.width
        for row, along_track in zip(index, lines / self.height, strict=True):
            near_margin = round(widest * (0.5 + 0.5 * along_track))
            far_margin = round(widest * (1 - 0.5 * along_track))
            row[:near_margin] = NO_DATA
            row[self.width - far_margin :] = NO_DATA
        return index

    def _noise(self, lines: Array, polarisation: str | None) -> tuple[Image, Image]:
        """The true noise as linear sigma0, and the gain that turns sigma0 into DN squared."""
        gain = self._channel(polarisation).luts.gain(lines)
        return self._true_noise[self._name(polarisation)].sigma0(lines, gain), gain

    def _dn(self, lines: Array, name: str) -> Image:
        """DN = round(sqrt(gain x (sigma0 + noise) x speckle)). It is at least 1, because 0 means no-data."""
        if name not in self._speckles:
            seed = (self.scene.seed, 2, _POLARISATIONS.index(name))
            self._speckles[name] = Speckle(self.width, self.looks, self.scene.speckle_correlation, seed)
        power, gain = self._noise(lines, name)
        power += self._cover.sigma0(lines, name)
        power *= gain
        power *= self._speckles[name].rows(lines)
        np.rint(np.sqrt(power, out=power), out=power)
        np.clip(power, 1, 65535, out=power)
        return power

    def _name(self, polarisation: str | None) -> str:
        """The polarisation that was asked for, or by default the cross-polarised one."""
        if polarisation is not None and polarisation not in self.channels:
            raise InputError(f"The scene has no {polarisation}; choose one of {listing(self.polarisations)}.")
        return polarisation or self.polarisations[-1]

    def _channel(self, polarisation: str | None) -> Channel:
        return self.channels[self._name(polarisation)]


def _cover(scene: GrdScene, channel: Channel) -> IceCover | SeaCover:
    """The model of the ground for this kind of scene."""
    if isinstance(scene, SeaPass):
        first = _cover(scene.first, channel)
        assert isinstance(first, SeaCover)
        return first.seen_on(scene, partial(_pixels_in, scene_geometry(scene.first), scene_geometry(scene)))
    rng = np.random.default_rng([scene.seed, 1])
    if isinstance(scene, SeaScene):
        spacing = channel.mode.spacing * channel.mode.width / channel.luts.width
        if isinstance(scene, SpillScene):
            return SpillCover(scene, channel.height, channel.incidence, spacing, rng)
        return SeaCover(scene, channel.height, channel.incidence, spacing, rng)
    assert isinstance(scene, IceScene)
    return IceCover(scene, channel.height, channel.incidence, rng)


def _pixels_in(other: Geometry, own: Geometry, columns: Array, lines: Array) -> tuple[Array, Array]:
    """Where a grid of the pass `own` lies in the pass `other`: columns and lines, of shape (lines, columns)."""
    places = np.array([own.locate(line, columns) for line in lines])
    return other.pixels(longitude=places[:, 1], latitude=places[:, 0])


def _modelled_channels(scene: GrdScene, polarisations: tuple[str, ...] | None) -> dict[str, Channel]:
    """The annotation of a scene without a template. It is the same for each polarisation."""
    mode = MODES[scene.mode]
    geometry = scene_geometry(scene)
    rng = np.random.default_rng([scene.seed, 3])
    luts = model_luts(mode, geometry, rng, scalloping=float(scene.processor) >= 2.9)
    incidence = geometry.incidence(np.arange(scene.width))
    channel = Channel(mode, scene.height, luts, geometry.tie_points(), incidence, files=())
    return dict.fromkeys(polarisations or mode.polarisations, channel)
