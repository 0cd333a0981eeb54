"""The flags that `run`, `batch` and `chart` share. Most are gpt's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from snap_ops.engine.batch.summary import Outcome


def _pairs(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    if wrong := [item for item in given if "=" not in item[1:]]:
        raise click.BadParameter(f"{wrong[0]!r} must be name=value.")
    return {name.strip(): value for name, _, value in (item.partition("=") for item in given)}


values = click.option(
    "-P",
    "values",
    multiple=True,
    callback=_pairs,
    metavar="name=value",
    help="A graph variable, or a parameter as name or NodeId.name.",
)
sources = click.option(
    "-S", "sources", multiple=True, callback=_pairs, metavar="name=path", help="A named source."
)
parameter_file = click.option(
    "-p",
    "parameter_file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A file of name=value lines.",
)
format_name = click.option(
    "-f",
    "format_name",
    metavar="FORMAT",
    help="One that `snap-ops list Write` names, such as GeoTIFF. Default: by suffix.",
)
engine = click.option(
    "--engine",
    type=click.Choice(["builtin", "snap"], case_sensitive=False),
    default="builtin",
    show_default=True,
)
crs = click.option("--crs", metavar="CRS", help="Write a map: auto, a code such as EPSG:3413, WKT or PROJ.")
bands = click.option(
    "--bands",
    metavar="NAME,...",
    help="Write only these. One class band gives a byte GeoTIFF with its palette.",
)
pixel_size = click.option(
    "--pixel-size", type=float, metavar="SIZE", help="Of the map, in the CRS's unit. Default: the source's."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="A Dask cluster. Default: processes on this machine."
)
workers = click.option(
    "--workers", type=int, metavar="N", help="Local processes. Default: one for each core."
)
scene_threads = click.option(
    "-q", "threads", type=int, default=1, metavar="THREADS", help="For each scene. Default: 1."
)
force = click.option("--force", is_flag=True, help="Also redo the scenes that are finished.")


def show_outcome(outcome: "Outcome", ended: int, total: int) -> None:
    click.echo(f"[{ended}/{total}] {outcome.status} {outcome.scene}", err=True)


def show_scores(report: Mapping[str, Any]) -> None:
    """Those of a chart against its reference, if the report has any."""
    if "charted_km2" in report and (scores := report.get("reference")):
        listed = (f"{name} {value}" for name, value in scores.items() if name != "file" and value is not None)
        click.echo(f"Against {scores['file']}: {', '.join(listed) or 'no cell in common'}")


def show_slicks(report: Mapping[str, Any]) -> None:
    """The counts, if the report is Slick-Detection's."""
    if {"likely_oil", "uncertain", "look_alikes", "caution"} <= report.keys():
        counts = "{likely_oil} likely oil, {uncertain} uncertain, {look_alikes} look-alikes".format(**report)
        click.echo(f"Dark formations: {counts}. {report['caution']}")


def all_values(file: Path | None, given: dict[str, str]) -> dict[str, str]:
    """-P outranks the parameter file."""
    from snap_ops.engine.variables import read_parameter_file

    return {**(read_parameter_file(file) if file else {}), **given}
