"""The Fuzzy-Pol-Despeckle operator."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from snap_ops.algorithms.core import Image, Report, Scan, Window
from snap_ops.algorithms.polarimetric_speckle import settings
from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS
from snap_ops.algorithms.polarimetric_speckle.scattering import parameter_maps
from snap_ops.algorithms.polarimetric_speckle.tiles import filter_tile, survey_speckle
from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.operators.fuzzy_pol_despeckle.covariance import find_covariance
from snap_ops.product.metadata import ABSTRACTED, UNKNOWN, Element
from snap_ops.product.model import Band, Product

# SNAP's polarimetric operators expect the elements in this order, and recognise them by these units.
_MATRIX_BANDS = tuple(map(Band, ELEMENTS, ("intensity", "real", "imaginary", "intensity")))
PARAMETER_BANDS = (
    Band("ZDR_12", "dB", "The first channel's power over the second's"),
    Band("ZDR_21", "dB", "The second channel's power over the first's"),
    Band("Entropy", "entropy", "Entropy of the two eigenvalues, 0 to 1"),
    Band("Anisotropy", "anisotropy", "Difference of the eigenvalues over their sum"),
    Band("Alpha", "deg", "Mean alpha angle"),
    Band("Delta", "deg", "Mean delta angle"),
)


class FuzzyPolDespeckle(Operator):
    """Filters speckle in a dual-polarised SLC or C2 product with fuzzy weights, keeping the phase."""

    name = "Fuzzy-Pol-Despeckle"
    suffix = "PolSpk"
    labels = {
        "combination": "Compared (156: channel ratio, alpha, delta)",
        "outputParameters": "Output scattering parameters",
    }

    mode = settings.MODE
    combination = settings.COMBINATION
    window_size = settings.WINDOW_SIZE
    looks = settings.LOOKS
    output_parameters = parameters.boolean(
        "outputParameters", False, "Also write the six scattering parameters of the filtered matrix."
    )

    def initialize(self) -> Product:
        self._input = find_covariance(self.source)
        looks = self.looks or (1 if self._input.single_look else None)
        self._settings = settings.PolSettings.checked(self.mode, self.combination, self.window_size, looks)
        self.halo = self._settings.halo
        bands = _MATRIX_BANDS + (PARAMETER_BANDS if self.output_parameters else ())
        return replace(self.source, bands=bands, metadata=_polarimetric(self.source.metadata))

    def inputs(self, name: str) -> Sequence[Band]:
        return self._input.bands

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._surface = fuzzy_surface()
        self._scene = survey_speckle(self._input.read, self.source.window, self._settings.looks)
        down, across = self._scene.correlation
        return {
            "looks": round(self._scene.looks, 2),
            "correlation_down": round(down, 2),
            "correlation_across": round(across, 2),
        }

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        c2 = filter_tile(self._input.read(window.grow(self.halo)), self._settings, self._scene, self._surface)
        bands = dict(zip(ELEMENTS, c2, strict=True))
        if self.output_parameters:
            bands |= parameter_maps(c2)
        return bands


def _polarimetric(metadata: Element) -> Element:
    """Add the metadata that SNAP's polarimetric operators require.

    They refuse a product without a radar frequency. A PolSARpro folder states none, so it is given 0.
    """
    if metadata.find(ABSTRACTED) is None:
        metadata = metadata.with_items(Element(ABSTRACTED))
    frequency = f"{ABSTRACTED}/radar_frequency"
    if not metadata.get(frequency) or metadata.number(frequency) == UNKNOWN:
        metadata = metadata.with_values(ABSTRACTED, radar_frequency=0.0)
    return metadata.with_values(ABSTRACTED, polsar_data=1, SAMPLE_TYPE="COMPLEX")
