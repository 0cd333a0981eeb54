"""The flags and the printing that `run`, `batch` and `chart` share. Most flags are the same as gpt's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from snap_ops.engine.batch.summary import Outcome


def _pairs(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    """Parse the name=value items of a repeated flag."""
    if wrong := [item for item in given if "=" not in item[1:]]:
        raise click.BadParameter(f"{wrong[0]!r} must be name=value.")
    pairs = {}
    for item in given:
        name, _, value = item.partition("=")
        pairs[name.strip()] = value
    return pairs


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
    help="The output format, such as GeoTIFF; `snap-ops list Write` names them. Default: by suffix.",
)
engine = click.option(
    "--engine",
    type=click.Choice(["builtin", "snap"], case_sensitive=False),
    default="builtin",
    show_default=True,
    help="Run the graph without SNAP, or in SNAP.",
)
crs = click.option(
    "--crs",
    metavar="CRS",
    help="Write a map in this coordinate system: auto, a code such as EPSG:3413, WKT or a PROJ string.",
)
bands = click.option(
    "--bands",
    metavar="NAME,...",
    help="Write only these bands. One class band gives a byte GeoTIFF with its palette.",
)
pixel_size = click.option(
    "--pixel-size",
    type=float,
    metavar="SIZE",
    help="The map's pixel size, in the CRS's unit. Default: the source's.",
)
scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="The address of a Dask cluster. Default: processes on this machine.",
)
workers = click.option(
    "--workers", type=int, metavar="N", help="The number of local processes. Default: one for each core."
)
scene_threads = click.option(
    "-q", "threads", type=int, default=1, metavar="THREADS", help="Threads for each scene. Default: 1."
)
force = click.option("--force", is_flag=True, help="Also redo the scenes that are finished.")


def show_outcome(outcome: "Outcome", ended: int, total: int) -> None:
    """Print a batch's progress as a scene ends."""
    click.echo(f"[{ended}/{total}] {outcome.status} {outcome.scene}", err=True)


def show_scores(report: Mapping[str, Any]) -> None:
    """Print a chart's scores against its reference, if the report has any."""
    if "charted_km2" in report and (scores := report.get("reference")):
        listed = (f"{name} {value}" for name, value in scores.items() if name != "file" and value is not None)
        click.echo(f"Against {scores['file']}: {', '.join(listed) or 'no cell in common'}")


def show_slicks(report: Mapping[str, Any]) -> None:
    """Print the number of dark formations in each rank, if the report is Slick-Detection's."""
    if {"likely_oil", "uncertain", "look_alikes", "caution"} <= report.keys():
        counts = "{likely_oil} likely oil, {uncertain} uncertain, {look_alikes} look-alikes".format(**report)
        click.echo(f"Dark formations: {counts}. {report['caution']}")


def all_values(file: Path | None, given: dict[str, str]) -> dict[str, str]:
    """The values of the parameter file and of -P together. -P overrides the file."""
    from snap_ops.engine.variables import read_parameter_file

    from_file = read_parameter_file(file) if file else {}
    return {**from_file, **given}
