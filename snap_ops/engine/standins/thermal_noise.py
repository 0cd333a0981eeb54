"""A stand-in for SNAP's ThermalNoiseRemoval. It runs Noise-Vector-Subtraction with the annotation as it is."""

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

# SNAP's names for the noise: noise-equivalent power, sigma zero, gamma zero and beta zero.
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
        annotated(self.source, (polarised or self.source.bands)[0])  # only to raise if it is missing
        source = self.source.with_bands(units.of_polarisations(polarised, self.polarisations))
        settings = {"correction": "none", "outputNoise": self.output_noise or self.restore}
        self._subtraction = NoiseVectorSubtraction(
            settings, self._as_noisy(source) if self.restore else source
        )
        computed = [band for band in self._subtraction.target.bands if band.pixels is None]
        images = [band for band in computed if units.is_backscatter(band)]
        linear_noise = computed[len(images) :]  # in the order of the images, or empty if it was not asked for
        self._noise_of = {image.name: noise.name for image, noise in zip(images, linear_noise, strict=False)}
        self._image_of: dict[str, Band] = {}  # by the name of the noise band in dB
        if self.output_noise:
            for image in images:
                self._image_of[_NOISE_NAMES[units.quantity(image)] + units.channel_suffix(image)] = image
        noise = [
            Band(name, "db", "The annotated noise", shape=image.shape)
            for name, image in self._image_of.items()
        ]
        metadata = self._subtraction.target.metadata
        if self.restore:
            metadata = with_noise_flag(source.metadata, removed=False)
        return replace(source, bands=(*images, *noise), metadata=metadata)

    def _as_noisy(self, source: Product) -> Product:
        """The source without the record of its noise removal, so that the subtraction accepts it."""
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

    def _image_name(self, name: str) -> str:
        """The name of the denoised band to which an output band belongs."""
        return self._image_of[name].name if name in self._image_of else name

    def inputs(self, name: str) -> Sequence[Band]:
        return self._subtraction.inputs(self._image_name(name))

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._subtraction.analyse(scan, [self._image_name(name) for name in names])
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        computed = self._subtraction.compute(window, [self._image_name(name) for name in names])
        out = {}
        for noise_name, image in self._image_of.items():
            if image.name in computed:
                out[noise_name] = to_db(computed[self._noise_of[image.name]])
        for name in {self._image_name(name) for name in names}:
            values = computed[name]
            if self.restore:
                # Once to undo the subtraction, and once to add it.
                values += 2 * computed[self._noise_of[name]]
            elif self.clip:
                np.copyto(values, CLIPPED, where=values < 0)
            out[name] = values
        return out
