"""gpt's flags, which `run` and `batch` share."""

from collections.abc import Sequence
from pathlib import Path

import click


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
    help="BEAM-DIMAP, GeoTIFF, GeoTIFF-BigTIFF or PNG. Default: by suffix.",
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


def all_values(file: Path | None, given: dict[str, str]) -> dict[str, str]:
    """-P outranks the parameter file."""
    from snap_ops.engine.variables import read_parameter_file

    return {**(read_parameter_file(file) if file else {}), **given}
