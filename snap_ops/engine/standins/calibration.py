"""A stand-in for SNAP's Calibration, for Sentinel-1: power = DN² / A², with A from the annotation's tables."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Image, Window, to_db
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import AnnotatedBand, annotated
from snap_ops.product.sentinel1.band_noise import CLIPPED, is_denoised
from snap_ops.product.slc import ComplexPair, complex_pairs

_COMPLEX_UNITS = ("real", "imaginary")


@dataclass(frozen=True)
class _Output:
    """What one output band is computed from."""

    source: Band
    annotation: AnnotatedBand
    quantity: str
    pair: ComplexPair | None = None
    part: int | None = None  # 0 for i and 1 for q, where the output stays complex


class Calibration(Operator):
    """Converts Sentinel-1 digital numbers to sigma0, gamma0 or beta0."""

    name = "Calibration"

    source_bands = p.bands("sourceBands", "The bands to calibrate. Default: all.")
    polarisations = p.names("selectedPolarisations", "Default: all.", choices=units.POLARISATIONS)
    aux_file = p.text("auxFile", None, "Ignored, as SNAP does for Sentinel-1.")
    external_aux_file = p.text("externalAuxFile", None, "Ignored, as SNAP does for Sentinel-1.")
    sigma = p.boolean("outputSigmaBand", True, "Write sigma0.")
    gamma = p.boolean("outputGammaBand", False, "Write gamma0.")
    beta = p.boolean("outputBetaBand", False, "Write beta0.")
    dn = p.boolean("outputDNBand", False, "Write power scaled by the annotation's dn table.")
    in_complex = p.boolean("outputImageInComplex", False, "Keep complex pixels complex.")
    in_db = p.boolean("outputImageScaleInDb", False, "Write decibels.")
    create_gamma = p.boolean("createGammaBand", False, "Ignored, as SNAP does for Sentinel-1.")
    create_beta = p.boolean("createBetaBand", False, "Ignored, as SNAP does for Sentinel-1.")
    band_names = p.bands("sourceBandNames", "Another name for sourceBands.")

    def initialize(self) -> Product:
        self._names = self.source_bands or self.band_names
        source = self.source
        has_calibrated_band = any(map(units.quantity, source.bands))
        looks_calibrated = has_calibrated_band and not any(map(_is_digital_number, source.bands))
        if looks_calibrated or source.metadata.get(f"{ABSTRACTED}/abs_calibration_flag") == "1":
            raise InputError(
                f"Product {source.name} is already calibrated; leave this node out, as the graphs "
                "thin_ice_calibrated and ice_texture_calibrated do."
            )
        bands = self.selected(self._names, _is_digital_number, "uncalibrated band")
        bands = units.of_polarisations(bands, self.polarisations)
        pairs = [pair for pair in complex_pairs(source) if pair.i in bands or pair.q in bands]
        self._may_be_clipped = is_denoised(source)
        self._outputs: dict[str, _Output] = {}
        if self.in_complex and pairs:
            targets = tuple(self._complex_bands(pairs))
        else:
            targets = tuple(self._power_bands(bands, pairs))
        for output in self._outputs.values():
            output.annotation.channel.require("calibration")
        metadata = source.metadata.with_values(ABSTRACTED, abs_calibration_flag=1)
        return replace(source, bands=targets, metadata=metadata)

    @property
    def _quantities(self) -> list[str]:
        flags = {"Sigma0": self.sigma, "Gamma0": self.gamma, "Beta0": self.beta, "DN": self.dn}
        return [name for name, wanted in flags.items() if wanted] or ["Sigma0"]

    def _power_bands(self, bands: Sequence[Band], pairs: Sequence[ComplexPair]) -> Iterator[Band]:
        """Declare one band of power for each channel and each wanted quantity."""
        paired = {units.channel_suffix(pair.i): pair for pair in pairs}
        detected = [
            band
            for band in bands
            if band.unit not in _COMPLEX_UNITS and units.channel_suffix(band) not in paired
        ]
        if not (detected or pairs):
            raise InputError(f"Band {bands[0].name} is half of a complex channel; keep both i and q.")
        for band in (*(pair.i for pair in pairs), *units.one_per_channel(detected)):
            suffix = units.channel_suffix(band)
            annotation = annotated(self.source, band)
            for quantity in self._quantities:
                name = quantity + suffix + ("_db" if self.in_db else "")
                self._outputs[name] = _Output(band, annotation, quantity.lower(), paired.get(suffix))
                yield Band(name, "intensity_db" if self.in_db else "intensity", shape=band.shape)

    def _complex_bands(self, pairs: Sequence[ComplexPair]) -> Iterator[Band]:
        """Declare calibrated i, q and intensity bands. As in SNAP, they keep their names, and the power is sigma0."""
        for pair in pairs:
            intensity = Band(f"Intensity{pair.i.name[1:]}", "intensity", shape=pair.i.shape)
            for part, band in ((0, pair.i), (1, pair.q), (None, intensity)):
                self._outputs[band.name] = _Output(
                    pair.i, annotated(self.source, pair.i), "sigma0", pair, part
                )
                yield band.computed()

    def inputs(self, name: str) -> Sequence[Band]:
        output = self._outputs[name]
        return [output.pair.i, output.pair.q] if output.pair else [output.source]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._calibrated(name, window) for name in names}

    def _calibrated(self, name: str, window: Window) -> Image:
        output = self._outputs[name]
        table = output.annotation.channel.calibration_table(output.quantity)
        lines, columns = output.annotation.original(window)
        if output.pair and output.part is not None:
            return output.pair.parts(window)[output.part] / table.at(lines, columns)
        power = output.pair.intensity(window) if output.pair else self.source.read(output.source.name, window)
        is_amplitude = units.declared_scale(output.source) == "amplitude"
        values = table.calibrate(power, lines, columns, amplitude=is_amplitude)
        if self._may_be_clipped and (clipped := power == CLIPPED).any():
            # SNAP 12 and 13 double such a pixel until it is -50 dB or more. SNAP 14 leaves it at about -114 dB.
            doublings = np.maximum(np.ceil(np.log2(CLIPPED / values[clipped])), 0)
            values[clipped] *= np.exp2(doublings)
        return to_db(values) if name.endswith("_db") else values


def _is_digital_number(band: Band) -> bool:
    return band.unit in _COMPLEX_UNITS or (units.is_linear(band) and not units.quantity(band))
