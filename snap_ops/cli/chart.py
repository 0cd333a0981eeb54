"""snap-ops chart."""

import sys
from pathlib import Path
from typing import Any

import click

from snap_ops.cli import _options


@click.command()
@click.argument("scenes", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-t", "output", required=True, metavar="TARGET", help="The chart's raster, such as chart.nc.")
@_options.values
@_options.parameter_file
@click.option(
    "--work",
    metavar="DIR",
    help="The folder for each scene's own chart. Default: chart_scenes beside TARGET.",
)
@_options.scheduler
@_options.workers
@_options.scene_threads
@_options.force
def command(
    scenes: tuple[str, ...], values: dict[str, str], parameter_file: Path | None, **options: Any
) -> None:
    """Chart many scenes, and join them into one chart. A second run redoes no finished scene.

    A SOURCE is a Sentinel-1 product, a calibrated raster or an earlier chart; or a pattern or a folder of them.
    -P takes the parameters of Chart-Mosaic and of the graph ice_chart. If a scene fails, the others are still
    joined, and the exit status is 1.

    \b
        snap-ops chart today/*.zip -t chart.nc -PgeoRegion=area.gpkg -PvectorFile=chart.shp
        snap-ops chart today/*.zip -t chart.nc -PcorrectionFile=edits.gpkg
    """
    from snap_ops.api.chart import run_chart

    parameters = _options.all_values(parameter_file, values)
    result = run_chart(scenes, parameters=parameters, progress=_options.show_outcome, **options)
    click.echo(result.scenes.table())
    _options.show_scores(result.report)
    click.echo(f"Wrote {result.output}")
    sys.exit(1 if result.scenes.failed else 0)
