"""snap-ops demo."""

import sys
from pathlib import Path

import click


@click.command()
@click.argument(
    "folder", metavar="[DIR]", default="snap-ops-demo", type=click.Path(file_okay=False, path_type=Path)
)
def command(folder: Path) -> None:
    """Simulate scenes and run the shipped graphs on them.

    The scenes, products and pictures go in DIR, by default snap-ops-demo.
    """
    from snap_ops.algorithms.core import Scan
    from snap_ops.engine.progress import progress_bars
    from snap_ops.manual.demo import run_demo

    with progress_bars(sys.stderr.isatty()) as show:
        for line in run_demo(folder, Scan(progress=show)):
            click.echo(line)
