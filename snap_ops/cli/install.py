"""snap-ops install."""

import sys
from pathlib import Path

import click

snap_home_option = click.option(
    "--snap-home",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="SNAP's folder. Default: SNAP_HOME, then gpt on the path, then the usual places.",
)


@click.command()
@snap_home_option
@click.option("--uninstall", is_flag=True, help="Take the operators and graphs out of SNAP.")
@click.option("--repoint", is_flag=True, help="Switch SNAP to this Python if it is set up for another.")
def command(snap_home: Path | None, uninstall: bool, repoint: bool) -> None:
    """Put the operators and graphs into SNAP.

    It writes only to SNAP's user folder and to this Python's esa_snappy. Run it again after an upgrade.
    """
    from snap_ops.algorithms.core import Scan
    from snap_ops.engine.progress import progress_bars
    from snap_ops.snap.installation import find_snap
    from snap_ops.snap.setup import installer
    from snap_ops.snap.setup.warm_up import warming_up

    snap = find_snap(snap_home)
    if uninstall:
        removed = installer.uninstall(snap)
        outcome = "was removed from" if removed else "is not installed in"
        click.echo(f"snap-ops {outcome} {snap.user_folder}.")
        return
    click.echo(f"Installing into SNAP {snap.version} ({snap.home}), with a trial run through gpt ...")
    with progress_bars(sys.stderr.isatty()) as show, warming_up(Scan(progress=show)):
        installed = installer.install(snap, repoint=repoint)
        click.echo("Compiling the graphs, once")
    click.echo(
        f"Installed {len(installed)} operators in {snap.user_folder}. Restart SNAP if it is open.\n"
        "They are in the menu Radar > Marine and Sea Ice, and in Graph Builder."
    )
