"""SNAP's Calibration, for Sentinel-1."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import power, units
from snap_ops.product.annotation import AnnotatedBand, annotated
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Band, Product
from snap_ops.product.window import Window


@dataclass(frozen=True)
class _Output:
    source: Band
    annotation: AnnotatedBand
    quantity: str


class Calibration(Operator):
    """Converts Sentinel-1 digital numbers to sigma0, gamma0 or beta0."""

    name = "Calibration"

    source_bands = p.bands("sourceBands", "The bands to calibrate. Default: all.")
    polarisations = p.names("selectedPolarisations", "Default: all.", choices=power.POLARISATIONS)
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

    def initialize(self) -> Product:
        source = self.source
        if source.metadata.get(f"{ABSTRACTED}/abs_calibration_flag") == "1":
            raise InputError(f"Product {source.name} is already calibrated; leave this node out.")
        bands = self.selected(
            self.source_bands, _is_digital_number, "uncalibrated amplitude or intensity band"
        )
        flags = {"Sigma0": self.sigma, "Gamma0": self.gamma, "Beta0": self.beta, "DN": self.dn}
        quantities = [name for name, wanted in flags.items() if wanted] or ["Sigma0"]
        self._outputs: dict[str, _Output] = {}
        for band in power.one_per_channel(power.of_polarisations(bands, self.polarisations)):
            annotation = annotated(source, band)
            annotation.channel.require("calibration")
            for quantity in quantities:
                name = quantity + power.channel_suffix(band) + ("_db" if self.in_db else "")
                self._outputs[name] = _Output(band, annotation, quantity.lower())
        unit = "intensity_db" if self.in_db else "intensity"
        metadata = source.metadata.with_values(ABSTRACTED, abs_calibration_flag=1)
        return replace(source, bands=tuple(Band(name, unit) for name in self._outputs), metadata=metadata)

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._outputs[name].source]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._calibrated(self._outputs[name], window) for name in names}

    def _calibrated(self, output: _Output, window: Window) -> Image:
        values = output.annotation.channel.calibration_table(output.quantity).calibrate(
            self.source.read(output.source.name, window),
            *output.annotation.original(window),
            amplitude=units.declared_scale(output.source) == "amplitude",
        )
        return units.to_db(values) if self.in_db else values


def _is_digital_number(band: Band) -> bool:
    linear = units.declared_scale(band) in ("amplitude", "intensity")
    return linear and units.is_backscatter(band) and not power.quantity(band)
