"""snap-ops batch."""

import sys
from pathlib import Path
from typing import Any

import click

from snap_ops.cli import _options


@click.command()
@click.argument("graph")
@click.argument("scenes", metavar="SOURCE...", nargs=-1, required=True)
@click.option("--out", required=True, metavar="DIR", help="The folder for all outputs.")
@_options.values
@_options.sources
@_options.parameter_file
@click.option(
    "-f",
    "format",
    metavar="FORMAT",
    help="The output format; `snap-ops list Write` names them. Default: the graph's, or GeoTIFF.",
)
@_options.bands
@_options.crs
@_options.pixel_size
@click.option("--quicklook", is_flag=True, help="Also draw each output as a PNG.")
@_options.engine
@_options.scheduler
@_options.workers
@_options.scene_threads
@_options.force
def command(
    graph: str, scenes: tuple[str, ...], values: dict[str, str], parameter_file: Path | None, **options: Any
) -> None:
    """Run a graph on many scenes. A second run does only what is left.

    A SOURCE is a product, a pattern, or a folder that is searched for products. The exit status is 1 if any
    scene failed.

    \b
        snap-ops batch thin_ice downloads/ --out maps/ --crs EPSG:3413
    """
    from snap_ops.api.batch import run_batch

    parameters = _options.all_values(parameter_file, values)
    summary = run_batch(graph, scenes, parameters=parameters, progress=_options.show_outcome, **options)
    click.echo(summary.table())
    sys.exit(1 if summary.failed else 0)
