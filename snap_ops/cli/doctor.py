"""snap-ops doctor."""

import sys
from pathlib import Path

import click

from snap_ops.cli.install import snap_home_option


@click.command()
@snap_home_option
def command(snap_home: Path | None) -> None:
    """Check the set-up of SNAP, and say how to mend it.

    The exit status is 1 if anything needs mending. The built-in engine needs none of it.
    """
    from snap_ops.snap.setup.doctor import diagnose

    findings = diagnose(snap_home)
    for finding in findings:
        verdict = "FIX" if finding.fix else "ok"
        click.echo(f"{verdict:<4}{finding.subject:<19}{finding.state}")
        if finding.fix:
            click.echo(f"{'':<23}To mend: {finding.fix}.")
    sys.exit(1 if any(finding.fix for finding in findings) else 0)
