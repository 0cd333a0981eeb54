"""The subswaths of an SLC product: land and sea are decided in each alone, and the results are then joined."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from snap_ops.algorithms.core import Report, Scale, Scan
from snap_ops.formats.safe.split import each_swath, swaths_of
from snap_ops.operators.coastline_extraction.inputs import CoastInputs
from snap_ops.product.model import Product
from snap_ops.product.sentinel1.mosaic import Mosaic, as_alone

if TYPE_CHECKING:
    from snap_ops.algorithms.coast.survey import CoastSurvey


class Subswaths:
    """A source product as one scene, and as the parts that are decided separately.

    `whole` holds the inputs of the scene, and `parts` those of each subswath, from near to far range. Several
    subswaths are joined on the grid of TOPSAR-Deburst. Any other product is its own scene and its only part.
    """

    def __init__(self, source: Product, doppler_band: str | None, unit: Scale | None) -> None:
        self._names = swaths_of(source)
        swaths = each_swath(source)
        self._mosaic = Mosaic(swaths) if len(swaths) > 1 else None
        if self._mosaic:
            self.whole = CoastInputs(self._mosaic.product(source), doppler_band, unit)
            self.parts = [CoastInputs(as_alone(swath), doppler_band, unit) for swath in swaths]
        else:
            self.whole = CoastInputs(source, doppler_band, unit)
            self.parts = [self.whole]

    @property
    def are_several(self) -> bool:
        return self._mosaic is not None

    def decide_each(
        self, decide: Callable[[CoastInputs, Scan], tuple["CoastSurvey", Report]], method: str, scan: Scan
    ) -> tuple["CoastSurvey", Report]:
        """Call `decide` on each part, and return the survey and the report of the whole scene.

        The report of several subswaths names the `method`, and has the report of each under "subswaths".
        """
        from snap_ops.algorithms.coast.joining import joined_survey

        if self._mosaic is None:
            return decide(self.whole, scan)
        surveys = []
        reports = {}
        for name, part in zip(self._names, self.parts, strict=True):
            survey, reports[name] = decide(part, scan)
            surveys.append((survey, part.deburst.targets))
        joined = joined_survey(surveys, self._mosaic.read, self._mosaic.window, scan)
        return joined, {"method": method, "subswaths": reports}
