"""SNAP's ThermalNoiseRemoval: Noise-Vector-Subtraction with the annotation taken as it is."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Image, Report, Scan, Window, to_db
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.operators.noise_subtraction.operator import NoiseVectorSubtraction
from snap_ops.product import units
from snap_ops.product.history import GRAPH
from snap_ops.product.metadata import Element
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import annotated
from snap_ops.product.sentinel1.band_noise import CLIPPED, is_denoised, with_noise_flag

_NOISE_NAMES = {"": "NEP", "sigma0": "NESZ", "gamma0": "NEGZ", "beta0": "NEBZ"}


class ThermalNoiseRemoval(Operator):
    """Subtracts Sentinel-1's annotated thermal noise, or puts it back."""

    name = "ThermalNoiseRemoval"

    polarisations = p.names("selectedPolarisations", "Default: all.", choices=units.POLARISATIONS)
    remove = p.boolean("removeThermalNoise", True, "Subtract the noise.")
    output_noise = p.boolean("outputNoise", False, "Also write the noise in dB, as NESZ_HV or NEP_HV.")
    restore = p.boolean("reIntroduceThermalNoise", False, "Add the noise to a product that had it removed.")
    clip = p.boolean("clipNegativeValues", True, "Replace negative results by 1e-5.")

    def initialize(self) -> Product:
        if self.remove == self.restore:
            raise InputError("Set exactly one of removeThermalNoise and reIntroduceThermalNoise.")
        polarised = [band for band in self.source.bands if units.polarisation(band)]
        annotated(self.source, (polarised or self.source.bands)[0])  # its error says what is missing
        source = self.source.with_bands(units.of_polarisations(polarised, self.polarisations))
        settings = {"correction": "none", "outputNoise": self.output_noise or self.restore}
        self._inner = NoiseVectorSubtraction(settings, self._as_noisy(source) if self.restore else source)
        made = [band for band in self._inner.target.bands if band.pixels is None]
        images = [band for band in made if units.is_backscatter(band)]
        self._noise_of = dict(
            zip((b.name for b in images), (b.name for b in made[len(images) :]), strict=False)
        )
        self._shown = {
            _NOISE_NAMES[units.quantity(band)] + units.channel_suffix(band): band
            for band in (images if self.output_noise else ())
        }
        noise = [Band(name, "db", "The annotated noise", shape=b.shape) for name, b in self._shown.items()]
        metadata = (
            with_noise_flag(source.metadata, removed=False) if self.restore else self._inner.target.metadata
        )
        return replace(source, bands=(*images, *noise), metadata=metadata)

    def _as_noisy(self, source: Product) -> Product:
        if not is_denoised(source):
            raise InputError(
                f"The thermal noise of {source.name} was never removed, so it cannot be put back."
            )
        for step in source.history:
            if step.operator == NoiseVectorSubtraction.name and step.parameters.get("correction") != "none":
                raise InputError(f"{step.operator} removed a corrected noise, which cannot be put back.")
        return replace(
            source, metadata=with_noise_flag(source.metadata, removed=False).with_items(Element(GRAPH))
        )

    def _image(self, name: str) -> str:
        return self._shown[name].name if name in self._shown else name

    def inputs(self, name: str) -> Sequence[Band]:
        return self._inner.inputs(self._image(name))

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._inner.analyse(scan, [self._image(name) for name in names])
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        made = self._inner.compute(window, [self._image(name) for name in names])
        out = {name: to_db(made[self._noise_of[b.name]]) for name, b in self._shown.items() if b.name in made}
        for name in {self._image(name) for name in names}:
            out[name] = values = made[name]
            if self.restore:
                values += 2 * made[self._noise_of[name]]
            elif self.clip:
                np.copyto(values, CLIPPED, where=values < 0)
        return out
