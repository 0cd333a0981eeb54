"""The Doppler-Centroid operator."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Report, Scan, Window
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.doppler import waves
from snap_ops.errors import InputError, listing
from snap_ops.formats.safe.split import each_swath, one_swath
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.history import Placement, steps
from snap_ops.product.model import LAND_MASK, Band, Product
from snap_ops.product.sentinel1.annotation import AnnotatedBand, annotated
from snap_ops.product.sentinel1.doppler import REFERENCES, DopplerAnnotation
from snap_ops.product.sentinel1.geolocation import geometry
from snap_ops.product.sentinel1.mosaic import with_swath
from snap_ops.product.slc import ComplexPair, complex_pairs, require_one_swath

log = logging.getLogger(__name__)

_WAVE_HEIGHT = "Wave_Height_"  # the start of the band's name


class DopplerCentroid(Operator):
    """Maps the Doppler centroid and the surface's radial velocity in a Sentinel-1 SLC.

    If there are several subswaths, each keeps its own grid and is named in its bands, as in `Doppler_IW1_VV`.
    The wave height is no-data on and near the land of the source's `Land_Mask`, if it has one.
    """

    name = "Doppler-Centroid"
    suffix = "Dop"
    labels = {"annotatedCentroid": "Annotated centroid to subtract"}

    window_size = parameters.integer(
        "windowSize", 9, "The side of the sliding window.", minimum=3, maximum=129, unit="pixels", odd=True
    )
    polarisations = parameters.names("selectedPolarisations", "Default: all.", choices=units.POLARISATIONS)
    reference = parameters.choice(
        "annotatedCentroid",
        "data",
        REFERENCES,
        "Which of the annotation's centroids to subtract: that estimated from the data, or from orbit and attitude.",
    )
    output_waves = parameters.boolean(
        "outputWaveHeight",
        False,
        "Add an experimental significant wave height. It needs Coastline-Extraction after this node, or "
        "Shoreline-Mask before it, to mask the land.",
    )

    def initialize(self) -> Product:
        pairs = complex_pairs(self.source)
        if not pairs:
            raise InputError(
                f"Product {self.source.name} has no i and q bands, only {listing(self.source.band_names)}: Doppler "
                "comes from the phase, which GRD and other detected products have lost; use an SLC product."
            )
        # With several subswaths: for each target band, the operator of its subswath and the band's name there.
        self._swaths: dict[str, tuple[DopplerCentroid, str]] = {}
        self._land_mask: Band | None = None
        if len(swaths := each_swath(self.source)) > 1:
            return self.source.with_bands(band for swath in swaths for band in self._swath_bands(swath))
        require_one_swath(self.source)
        wanted = units.of_polarisations([pair.i for pair in pairs], self.polarisations)
        self._channels = [_Channel(pair, self.reference) for pair in pairs if pair.i in wanted]
        self._channels.sort(key=lambda channel: channel.is_cross)
        self.halo = waves.reach(self.window_size) if self.output_waves else self.window_size // 2
        self._land_mask = next((band for band in self.source.bands if band.name == LAND_MASK), None)
        # For each target band, the channels that it is made from and the function that makes it.
        self._recipes: dict[str, tuple[Sequence[_Channel], Callable[[_Tile], Image]]] = {}
        bands = [band for channel in self._channels for band in self._channel_bands(channel)]
        bands += self._joint_bands()
        # In SNAP, an unsplit subswath is geocoded by its corners only, and may carry the others' annotation.
        return (one_swath(self.source, wanted) if pairs[0].swath else self.source).with_bands(bands)

    def _swath_bands(self, swath: Product) -> Iterator[Band]:
        part = DopplerCentroid(self.step.parameters, swath)
        label = units.swath(swath.bands[0])
        self.halo = part.halo
        for band in part.target.bands:
            name = with_swath(band.name, label)
            self._swaths[name] = part, band.name
            yield replace(band, name=name, shape=swath.window.shape)

    def _band(
        self, name: str, unit: str, description: str, recipe: Callable[..., Image], *channels: "_Channel"
    ) -> Band:
        """Declare a target band, and note how a tile of it is computed."""
        self._recipes[name] = channels, lambda tile: recipe(tile, *channels)
        return Band(name, unit, description)

    def _channel_bands(self, channel: "_Channel") -> list[Band]:
        name = channel.polarisation
        mean = "Sigma_PQ" if channel.is_cross else "Sigma_QQ"
        return [
            self._band(
                f"Doppler_{name}", "Hz", "Doppler centroid, positive toward the radar", _Tile.doppler, channel
            ),
            self._band(
                f"Radial_Velocity_{name}",
                "m/s",
                "Along ground range, positive toward the radar",
                _Tile.velocity,
                channel,
            ),
            self._band(f"Intensity_{name}", "intensity", "Single-look intensity", _Tile.intensity, channel),
            self._band(
                mean, "intensity", f"Window mean of the {name} intensity", _Tile.mean_intensity, channel
            ),
        ]

    def _joint_bands(self) -> list[Band]:
        """The bands that exist once for the product, and not once for each polarisation."""
        bands = []
        channels = self._channels
        if len(channels) == 2:
            bands += [
                self._band(
                    "R_C", "intensity", "Window mean of the amplitudes' product", _Tile.r_c, *channels
                ),
                self._band(
                    "Reflection_Symmetry", "1", "Coherence of the polarisations", _Tile.symmetry, *channels
                ),
            ]
        if self.output_waves:
            name = f"{_WAVE_HEIGHT}{channels[0].polarisation}"
            bands.append(
                self._band(name, "m", "Significant wave height, experimental", self._wave_height, channels[0])
            )
        return bands

    def _wave_height(self, tile: "_Tile", channel: "_Channel") -> Image:
        heights = tile.waves(channel)
        if self._land_mask:
            heights[tile.waves_reach_land(self.source)] = np.nan
        return heights

    def inputs(self, name: str) -> Sequence[Band]:
        if self._swaths:
            part, own_name = self._swaths[name]
            return [self.source.band(band.name) for band in part.inputs(own_name)]
        channels, _ = self._recipes[name]
        bands = [band for channel in channels for band in (channel.pair.i, channel.pair.q)]
        if self._land_mask and name.startswith(_WAVE_HEIGHT):
            bands.append(self._land_mask)
        return bands

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        if self._land_mask is None and any(name.startswith(_WAVE_HEIGHT) for name in names):
            log.warning(
                "Unless Coastline-Extraction follows, as in doppler_coastline, the wave height is not masked: "
                "it is meaningless on land, and far too high within %d pixels of a shore.",
                waves.reach(self.window_size),
            )
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        if self._swaths:
            return self._compute_subswaths(window, names)
        # The velocity is one multiplication away from the Doppler, so each comes with the other.
        for channel in self._channels:
            twins = [f"{kind}_{channel.polarisation}" for kind in ("Doppler", "Radial_Velocity")]
            if set(twins) & set(names):
                names = [*names, *twins]
        bursts = _bursts_in(window, self._channels[0].annotation)
        tiles = [_Tile(part, rows, self.window_size) for part, rows in bursts]
        results = {}
        for name in dict.fromkeys(names):
            _, recipe = self._recipes[name]
            parts = [recipe(tile) for tile in tiles]
            results[name] = np.concatenate(parts) if len(parts) > 1 else parts[0]
        return results

    def _compute_subswaths(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        results = {}
        for name in names:
            part, own_name = self._swaths[name]
            swath = units.swath(Band(name))
            for computed_name, values in part.compute(window, [own_name]).items():
                results[with_swath(computed_name, swath)] = values
        return results


def is_wave_height(band: Band) -> bool:
    """Whether a band is the wave height that Doppler-Centroid writes."""
    return band.name.startswith(_WAVE_HEIGHT)


def doppler_window_size(product: Product) -> int:
    """The windowSize with which a product's Doppler was estimated, or the default if its history does not say."""
    parameter = DopplerCentroid.window_size
    runs = [step for step in steps(product.metadata) if step.operator == DopplerCentroid.name]
    return int(parameter.parse(runs[-1].parameters.get(parameter.name) if runs else None))


class _Channel:
    """One polarisation's complex samples, with their Doppler annotation and their viewing geometry."""

    def __init__(self, pair: ComplexPair, reference: str) -> None:
        self.pair = pair
        self.annotation = annotated(pair.product, pair.i)
        place = self.annotation.place
        channel = self.annotation.channel
        if place != Placement(place.x, place.y):
            raise InputError(
                "The product was subsampled, which aliases its Doppler; subsample after this node."
            )
        self.polarisation = channel.polarisation
        self.is_cross = self.polarisation in units.CROSS_POLARISATIONS
        self.radar = DopplerAnnotation(channel)
        self.steps = self.radar.phase_steps(reference)
        columns = self.annotation.original(pair.product.window)[1]
        incidence_grid = geometry(channel)[1][0]
        incidence = incidence_grid.at(columns + 0.5, place.y + pair.product.height / 2)
        speed_per_hertz = self.radar.wavelength / 2 / np.sin(np.radians(incidence))  # m/s along ground range
        self.speed_per_hertz: Image = speed_per_hertz.astype(np.float32)


def _bursts_in(window: Window, annotation: AnnotatedBand) -> list[tuple[Window, range]]:
    """The window's part in each burst, with that burst's rows. No sliding window may reach into the next."""
    if (bursts := annotation.channel.bursts) is None:
        return [(window, range(annotation.channel.image.height))]
    parts = []
    for index in range(len(bursts)):
        top = bursts.lines(index).start - annotation.place.y
        burst = Window(window.x, top, window.width, bursts.lines_each)
        part = window.intersect(burst)
        if not part.is_empty:
            parts.append((part, range(burst.y, burst.bottom)))
    return parts


class _Tile:
    """A window within the burst that has these `rows`. Whatever several bands need is read or computed once."""

    def __init__(self, window: Window, rows: range, size: int) -> None:
        self._window = window
        self._rows = rows
        self._size = size
        self._read: dict[tuple[_Channel, Window], tuple[Image, Image]] = {}
        self._doppler: dict[_Channel, Image] = {}

    def doppler(self, channel: _Channel) -> Image:
        if channel not in self._doppler:
            self._doppler[channel] = self._estimate(channel, self._window)
        return self._doppler[channel]

    def velocity(self, channel: _Channel) -> Image:
        return self.doppler(channel) * channel.speed_per_hertz[self._window.slices[1]]

    def intensity(self, channel: _Channel) -> Image:
        half = self._size // 2
        return self._power(channel)[half:-half, half:-half]

    def mean_intensity(self, channel: _Channel) -> Image:
        from snap_ops.algorithms.core.sliding import window_means

        return window_means(self._power(channel), self._size)

    def r_c(self, co: _Channel, cross: _Channel) -> Image:
        from snap_ops.algorithms.doppler.polarimetry import amplitude_correlation

        return amplitude_correlation(self._power(co), self._power(cross), self._size)

    def symmetry(self, co: _Channel, cross: _Channel) -> Image:
        from snap_ops.algorithms.doppler.polarimetry import reflection_symmetry

        return reflection_symmetry(
            self._parts(co, self._window), self._parts(cross, self._window), self._size
        )

    def waves(self, channel: _Channel) -> Image:
        radar = channel.radar
        noise = waves.estimator_variance(self._size, 1 / radar.line_interval, *radar.passbands())
        doppler = self._estimate(channel, self._window.grow(waves.SPAN // 2))
        return waves.wave_height(doppler, noise, radar.wavelength)

    def waves_reach_land(self, product: Product) -> Array:
        """Where the window from which a wave height is estimated holds any land of the product's mask."""

        grown = self._window.grow(waves.reach(self._size))
        in_burst = grown.intersect(Window(grown.x, self._rows.start, grown.width, len(self._rows)))
        is_land = np.abs(product.read(LAND_MASK, in_burst)) > 0
        return dilate(is_land, waves.reach(self._size))[self._window.slices_in(in_burst)]

    def _estimate(self, channel: _Channel, window: Window) -> Image:
        from snap_ops.algorithms.doppler.centroid import doppler_centroid

        phase_steps = channel.steps.part(*channel.annotation.original(window.grow(self._size // 2)))
        return doppler_centroid(
            *self._parts(channel, window), self._size, 1 / channel.radar.line_interval, *phase_steps
        )

    def _power(self, channel: _Channel) -> Image:
        i, q = self._parts(channel, self._window)
        return i * i + q * q

    def _parts(self, channel: _Channel, window: Window) -> tuple[Image, Image]:
        """i and q in a window and its halo, with the rows of other bursts as no-data."""
        if (channel, window) not in self._read:
            grown = window.grow(self._size // 2)
            self._read[channel, window] = channel.pair.parts(grown)
            for part in self._read[channel, window]:
                part[: max(self._rows.start - grown.y, 0)] = np.nan
                part[self._rows.stop - grown.y :] = np.nan
        return self._read[channel, window]
