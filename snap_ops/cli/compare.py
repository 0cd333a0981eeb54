"""snap-ops compare."""

import sys
from pathlib import Path
from typing import Any

import click


@click.command()
@click.argument("source")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where to write.")
@click.option(
    "--band", metavar="NAME", help="The band to filter. Default: the first co-polarised backscatter."
)
@click.option("--region", metavar="X,Y,W,H", help="The region in pixels. Default: 512 x 512 near the centre.")
@click.option(
    "--filter",
    "filters",
    multiple=True,
    metavar="NAME[,NAME]",
    help="The filters to try. The flag may be repeated. Default: all.",
)
@click.option(
    "--window-size",
    type=int,
    help="The window size for every filter that has a window. Default: each filter's own.",
)
@click.option("--looks", type=float, help="The equivalent number of looks. Default: estimated in the region.")
@click.option(
    "--unit", metavar="amplitude|intensity|dB", help="The scale of the pixels. Default: what the band says."
)
@click.option("--reference", metavar="PRODUCT", help="The same pixels without speckle, to rank by PSNR.")
@click.option(
    "-q",
    "threads",
    type=int,
    metavar="THREADS",
    help="Threads for each filter. Default: 1, so that the times can be compared.",
)
def command(source: str, out: Path, region: str | None, filters: tuple[str, ...], **options: Any) -> None:
    """Try the speckle filters on a region, and recommend one.

    Writes DIR/compare.html, with the images, ratio images, scores and times, and DIR/compare.csv.

    \b
        snap-ops compare scene.zip --region 9000,4200,512,512 --out filters
    """
    from snap_ops.engine.progress import progress_bars
    from snap_ops.operators import parameters
    from snap_ops.report.compare import PAGE, TABLE, compare
    from snap_ops.report.comparison_page import recommendation

    window = parameters.region("--region", "").parse(region)
    names = parameters.names("--filter", "").parse(",".join(filters))
    with progress_bars(sys.stderr.isatty()) as show:
        comparison = compare(source, out, region=window, filters=names, progress=show, **options)
    click.echo(recommendation(comparison))
    click.echo(f"Wrote {out / PAGE}\nWrote {out / TABLE}")
