"""The Doppler-Centroid operator."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.algorithms.doppler import waves
from snap_ops.errors import InputError, listing
from snap_ops.formats.safe.split import each_swath, one_swath
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.history import Placement
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import AnnotatedBand, annotated
from snap_ops.product.sentinel1.doppler import REFERENCES, DopplerAnnotation
from snap_ops.product.sentinel1.geolocation import geometry
from snap_ops.product.sentinel1.mosaic import with_swath
from snap_ops.product.slc import ComplexPair, complex_pairs, require_one_swath


class DopplerCentroid(Operator):
    """Maps the Doppler centroid and the surface's radial velocity in a Sentinel-1 SLC.

    Of several subswaths each keeps its own grid, and has its name in those of its bands: `Doppler_IW1_VV`.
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
        "outputWaveHeight", False, "Add an experimental significant wave height."
    )

    def initialize(self) -> Product:
        pairs = complex_pairs(self.source)
        if not pairs:
            raise InputError(
                f"Product {self.source.name} has no i and q bands, only {listing(self.source.band_names)}: Doppler "
                "comes from the phase, which GRD and other detected products have lost; use an SLC product."
            )
        self._swaths: dict[str, tuple[DopplerCentroid, str]] = {}
        if len(swaths := each_swath(self.source)) > 1:
            return self.source.with_bands(band for swath in swaths for band in self._swath_bands(swath))
        require_one_swath(self.source)
        wanted = units.of_polarisations([pair.i for pair in pairs], self.polarisations)
        self._channels = [_Channel(pair, self.reference) for pair in pairs if pair.i in wanted]
        self._channels.sort(key=lambda channel: channel.is_cross)
        self.halo = self.window_size // 2 + self.output_waves * waves.SPAN // 2
        self._recipes: dict[str, tuple[Sequence[_Channel], Callable[[_Tile], Image]]] = {}
        bands = [
            band for channel in self._channels for band in self._channel_bands(channel)
        ] + self._joint_bands()
        # Unsplit, a subswath has only its corners for a geocoding in SNAP, and may carry others' annotation.
        return (one_swath(self.source, wanted) if pairs[0].swath else self.source).with_bands(bands)

    def _swath_bands(self, swath: Product) -> Iterator[Band]:
        part, label = DopplerCentroid(self.step.parameters, swath), units.swath(swath.bands[0])
        self.halo = part.halo
        for band in part.target.bands:
            self._swaths[name := with_swath(band.name, label)] = part, band.name
            yield replace(band, name=name, shape=swath.window.shape)

    def _band(
        self, name: str, unit: str, description: str, recipe: Callable[..., Image], *channels: "_Channel"
    ) -> Band:
        self._recipes[name] = channels, lambda tile: recipe(tile, *channels)
        return Band(name, unit, description)

    def _channel_bands(self, channel: "_Channel") -> list[Band]:
        name, mean = channel.polarisation, "Sigma_PQ" if channel.is_cross else "Sigma_QQ"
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
        bands, channels = [], self._channels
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
            name = f"Wave_Height_{channels[0].polarisation}"
            bands.append(
                self._band(name, "m", "Significant wave height, experimental", _Tile.waves, channels[0])
            )
        return bands

    def inputs(self, name: str) -> Sequence[Band]:
        if self._swaths:
            part, own = self._swaths[name]
            return [self.source.band(band.name) for band in part.inputs(own)]
        return [band for channel in self._recipes[name][0] for band in (channel.pair.i, channel.pair.q)]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        if self._swaths:
            made = ((self._swaths[name], units.swath(Band(name))) for name in names)
            return {
                with_swath(k, swath): v
                for (part, own), swath in made
                for k, v in part.compute(window, [own]).items()
            }
        # The velocity is one multiplication away from the Doppler, so each comes with the other.
        for channel in self._channels:
            twins = [f"{kind}_{channel.polarisation}" for kind in ("Doppler", "Radial_Velocity")]
            names = [*names, *twins] if set(twins) & set(names) else names
        tiles = [
            _Tile(part, rows, self.window_size)
            for part, rows in _bursts_in(window, self._channels[0].annotation)
        ]
        parts = {name: [self._recipes[name][1](tile) for tile in tiles] for name in dict.fromkeys(names)}
        return {name: np.concatenate(own) if len(own) > 1 else own[0] for name, own in parts.items()}


class _Channel:
    """A polarisation's samples, with what its annotation says of them."""

    def __init__(self, pair: ComplexPair, reference: str) -> None:
        self.pair, self.annotation = pair, annotated(pair.product, pair.i)
        place, channel = self.annotation.place, self.annotation.channel
        if place != Placement(place.x, place.y):
            raise InputError(
                "The product was subsampled, which aliases its Doppler; subsample after this node."
            )
        self.polarisation = channel.polarisation
        self.is_cross = self.polarisation in units.CROSS_POLARISATIONS
        self.radar = DopplerAnnotation(channel)
        self.steps = self.radar.phase_steps(reference)
        columns = self.annotation.original(pair.product.window)[1]
        incidence = geometry(channel)[1][0].at(columns + 0.5, place.y + pair.product.height / 2)
        self.speed_per_hertz: Image = (self.radar.wavelength / 2 / np.sin(np.radians(incidence))).astype(
            np.float32
        )


def _bursts_in(window: Window, annotation: AnnotatedBand) -> list[tuple[Window, range]]:
    """The window's part in each burst, with that burst's rows. No sliding window may reach into the next."""
    if (bursts := annotation.channel.bursts) is None:
        return [(window, range(annotation.channel.image.height))]
    whole = [
        Window(window.x, bursts.lines(i).start - annotation.place.y, window.width, bursts.lines_each)
        for i in range(len(bursts))
    ]
    return [(part, range(b.y, b.bottom)) for b in whole if not (part := window.intersect(b)).is_empty]


class _Tile:
    """A window within one burst. What several bands need is read or computed once."""

    def __init__(self, window: Window, rows: range, size: int) -> None:
        self._window, self._rows, self._size = window, rows, size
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
        return waves.wave_height(
            self._estimate(channel, self._window.grow(waves.SPAN // 2)), noise, radar.wavelength
        )

    def _estimate(self, channel: _Channel, window: Window) -> Image:
        from snap_ops.algorithms.doppler.centroid import doppler_centroid

        steps = channel.steps.part(*channel.annotation.original(window.grow(self._size // 2)))
        return doppler_centroid(
            *self._parts(channel, window), self._size, 1 / channel.radar.line_interval, *steps
        )

    def _power(self, channel: _Channel) -> Image:
        i, q = self._parts(channel, self._window)
        return i * i + q * q

    def _parts(self, channel: _Channel, window: Window) -> tuple[Image, Image]:
        """The samples in a window and its halo."""
        if (channel, window) not in self._read:
            grown = window.grow(self._size // 2)
            self._read[channel, window] = channel.pair.parts(grown)
            for part in self._read[channel, window]:
                part[: max(self._rows.start - grown.y, 0)] = part[self._rows.stop - grown.y :] = np.nan
        return self._read[channel, window]
