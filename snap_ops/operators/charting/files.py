"""Writing a chart's polygons and its picture, with the words that go on them."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.chart.outlines import Area
from snap_ops.algorithms.core import Array
from snap_ops.formats.vector.ice_chart import write_chart
from snap_ops.product.times import acquisition_times, iso_time

if TYPE_CHECKING:
    from snap_ops.operators.charting.base import Charting, Draft
    from snap_ops.report.chart import Backdrop


def write_files(
    operator: "Charting",
    draft: "Draft",
    zones: Sequence[Area],
    edge: Sequence[Array],
    backdrop: "Backdrop | None",
    notices: Sequence[str],
) -> None:
    """The picture needs a `backdrop`."""
    grid, warning = draft.grid, _warning(draft)
    if operator.vector_file and grid:
        times = acquisition_times(operator.target.metadata)
        about = {"description": warning} | ({"time": iso_time(times[0])} if times else {})
        write_chart(operator.vector_file, zones, edge, grid.geocoding, about)
    if operator.picture_file and backdrop:
        from snap_ops.report.chart import ChartPicture

        place = grid.name[:40] if grid else "not on a map"
        ChartPicture(
            _title([time for time, _ in draft.scenes if time]),
            draft.chart,
            zones,
            edge,
            backdrop,
            [
                (f"{time:%m-%d %H:%M}" if time else "time unknown", outline)
                for time, outline in draft.scenes
                if len(outline)
            ],
            grid.ground[0] if grid else draft.resolution,
            grid.geocoding if grid else None,
            f"{warning}\nCells of {draft.resolution:g} m, {place}. Calm water and new ice look alike.",
            notices,
        ).draw(operator.picture_file)


def _warning(draft: "Draft") -> str:
    scenes = "one radar scene" if len(draft.scenes) == 1 else f"{len(draft.scenes)} radar scenes"
    is_corrected = (draft.chart.status == Status.CORRECTED).any()
    check = "corrected in places by an analyst" if is_corrected else "checked by no analyst"
    return f"Made automatically from {scenes}, and {check}. Not for navigation."


def _title(times: Sequence[datetime]) -> str:
    if not times:
        return "Ice chart, of unknown time"
    ends = dict.fromkeys(f"{time:%Y-%m-%d %H:%M}" for time in (min(times), max(times)))
    return f"Ice chart, {' to '.join(ends)} UTC"
