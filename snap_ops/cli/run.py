"""snap-ops run."""

import sys
from pathlib import Path

import click

from snap_ops.cli import _options


@click.command()
@click.argument("graph", metavar="GRAPH|OPERATOR")
@click.argument("paths", metavar="[SOURCE]...", nargs=-1)
@_options.values
@_options.sources
@_options.parameter_file
@click.option(
    "-t",
    "target",
    metavar="TARGET",
    help="The output. Its suffix sets the format, such as .tif, .dim or .nc.",
)
@_options.format_name
@click.option("-q", "threads", type=int, metavar="THREADS", help="The number of threads. Default: all cores.")
@_options.engine
@_options.bands
@_options.crs
@_options.pixel_size
@click.option("--quicklook", metavar="PNG", help="Also draw the output in this file.")
# gpt's flags for its tile cache and its error output are accepted and ignored.
@click.option("-c", hidden=True, expose_value=False)
@click.option("-x", "-e", hidden=True, is_flag=True, expose_value=False)
def command(
    graph: str,
    paths: tuple[str, ...],
    values: dict[str, str],
    sources: dict[str, str],
    parameter_file: Path | None,
    target: str | None,
    format_name: str | None,
    threads: int | None,
    engine: str,
    bands: str | None,
    crs: str | None,
    pixel_size: float | None,
    quicklook: str | None,
) -> None:
    """Run a graph or one operator, with gpt's flags.

    GRAPH is a file or a shipped graph's name; `snap-ops list` shows those, and the operators.

    \b
        snap-ops run thin_ice scene.zip -t ice.tif
        snap-ops run thin_ice scene.zip -t classes.tif --bands Ice_Class --crs auto
        snap-ops run ice_chart scene.zip -t chart.tif
        snap-ops run Despeckle scene.dim -Pfilter=Lee -t smooth.dim
    """
    from snap_ops.api.run import run_graph

    further_sources = {f"source{number}": path for number, path in enumerate(paths[1:], 2)}
    result = run_graph(
        graph,
        input=paths[0] if paths else None,
        output=target,
        parameters=_options.all_values(parameter_file, values),
        sources=further_sources | sources,
        format=format_name or "",  # not None, so that a file is written even without -t, as in gpt
        engine=engine,
        threads=threads,
        quicklook=quicklook,
        bands=bands,
        crs=crs,
        pixel_size=pixel_size,
        progress=sys.stderr.isatty(),
    )
    for report in result.reports.values():
        _options.show_scores(report)
        _options.show_slicks(report)
    for path in result.outputs:
        click.echo(f"Wrote {path}")
