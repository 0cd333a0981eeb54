"""Writes a chart's polygons and its picture, with their titles and captions."""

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
    """Write the operator's `vectorFile` and `pictureFile`. Polygons need a map grid, and the picture a `backdrop`."""
    grid = draft.grid
    disclaimer = _disclaimer(draft)
    if operator.vector_file and grid:
        about = {"description": disclaimer}
        if times := acquisition_times(operator.target.metadata):
            about["time"] = iso_time(times[0])
        write_chart(operator.vector_file, zones, edge, grid.geocoding, about)
    if operator.picture_file and backdrop:
        from snap_ops.report.chart import ChartPicture

        system = grid.name[:40] if grid else "not on a map"
        scenes = [(_scene_label(time), outline) for time, outline in draft.scenes if len(outline)]
        picture = ChartPicture(
            title=_title([time for time, _ in draft.scenes if time]),
            chart=draft.chart,
            areas=zones,
            edge=edge,
            backdrop=backdrop,
            scenes=scenes,
            metres=grid.ground[0] if grid else draft.resolution,
            geocoding=grid.geocoding if grid else None,
            caption=f"{disclaimer}\nCells of {draft.resolution:g} m, {system}. Calm water and new ice look alike.",
            notices=notices,
        )
        picture.draw(operator.picture_file)


def _scene_label(time: datetime | None) -> str:
    return f"{time:%m-%d %H:%M}" if time else "time unknown"


def _disclaimer(draft: "Draft") -> str:
    scenes = "one radar scene" if len(draft.scenes) == 1 else f"{len(draft.scenes)} radar scenes"
    is_corrected = (draft.chart.status == Status.CORRECTED).any()
    check = "corrected in places by an analyst" if is_corrected else "checked by no analyst"
    return f"Made automatically from {scenes}, and {check}. Not for navigation."


def _title(times: Sequence[datetime]) -> str:
    if not times:
        return "Ice chart, of unknown time"
    ends = dict.fromkeys(f"{time:%Y-%m-%d %H:%M}" for time in (min(times), max(times)))
    return f"Ice chart, {' to '.join(ends)} UTC"
