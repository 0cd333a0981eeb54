"""An ice chart as a product: its bands, and the notices that its metadata keeps from the runs that made it."""

from collections.abc import Mapping

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import LAND, Status
from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError, listing
from snap_ops.product.geometry import viewing
from snap_ops.product.model import CHART_STATUS, CONCENTRATION, THIN_CONCENTRATION, Band, ClassLabel, Product

OBSERVATION_AGE = "Observation_Age"
_STATUS_CLASSES = (
    ClassLabel(Status.CHARTED.value, "Charted", (40, 120, 200)),
    ClassLabel(Status.CORRECTED.value, "Corrected", (200, 0, 160)),
    ClassLabel(Status.DOUBTFUL.value, "Doubtful", (250, 200, 60)),
    ClassLabel(Status.LAND.value, "Land", LAND.colour),
    ClassLabel(Status.UNSEEN.value, "Unseen", (255, 255, 255)),
)


def chart_bands() -> list[Band]:
    """The three bands that every chart has, without their pixels."""
    return [
        Band(CONCENTRATION, "%", "The share of the sea that ice covers"),
        Band(THIN_CONCENTRATION, "%", "The share that thin ice covers"),
        Band(
            CHART_STATUS,
            "class",
            "Where a cell's concentration comes from, or why it has none",
            _STATUS_CLASSES,
        ),
    ]


def chart_pixels(chart: Chart, window: Window) -> dict[str, Image]:
    """A window of each of `chart_bands`, by name. Doubtful cells have NaN for their concentrations."""
    part = chart[window.slices]
    return {
        CONCENTRATION: part.charted(part.total),
        THIN_CONCENTRATION: part.charted(part.thin),
        CHART_STATUS: part.status.astype(np.float32),
    }


def check_chart(product: Product) -> None:
    """Refuse a product that cannot be joined to other charts, because it is no chart or has no geocoding."""
    if CONCENTRATION not in product.band_names:
        raise InputError(
            f"A source is no chart: {product.name} has no {CONCENTRATION}, only {listing(product.band_names)}. "
            "Run the graph ice_chart first, or use `snap-ops chart`."
        )
    if viewing.geocoding(product) is None:
        raise InputError(f"{product.name} has no place on the Earth, so it cannot be joined to other charts.")


def read_chart(product: Product) -> Chart:
    """Read a whole chart into memory. Without the band `Chart_Status`, each cell that has no data is unseen."""
    total = product.read(CONCENTRATION)
    if ((total < 0) | (total > 100.01)).any():
        raise InputError(
            f"{CONCENTRATION} of {product.name} has values outside 0 to 100; it must be in percent."
        )
    status = np.where(np.isfinite(total), Status.CHARTED, Status.UNSEEN).astype(np.uint8)
    if CHART_STATUS in product.band_names:
        stated = product.read(CHART_STATUS)
        status[(stated == Status.CORRECTED) & np.isfinite(total)] = Status.CORRECTED
        for without_value in (Status.DOUBTFUL, Status.LAND):
            status[(stated == without_value) & np.isnan(total)] = without_value
    thin = product.read(THIN_CONCENTRATION) if THIN_CONCENTRATION in product.band_names else 0 * total
    return Chart(total, np.minimum(np.nan_to_num(thin), total), status)


def stored_notices(product: Product) -> list[str]:
    """The notices in a product's stored reports: those of a chart, or else the warnings of a classification."""
    reports = [report for parent in product.metadata.all("Reports") for report in parent.children]
    notices = []
    for report in reports:
        for parent in report.all("notices"):
            notices += [item.get("text") for item in parent.children]
    return notices or [text for report in reports if (text := report.get("warnings"))]


def as_report_items(notices: list[str]) -> list[Mapping[str, str]]:
    """Notices in the form for a report. The metadata would store a plain list of texts as one text."""
    return [{"text": text} for text in notices]
