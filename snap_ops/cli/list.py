"""snap-ops list."""

import click


@click.command()
@click.argument("name", required=False)
@click.option("--markdown", is_flag=True, help="Print the reference page of all operators.")
def command(name: str | None, markdown: bool) -> None:
    """List the graphs and operators, or one's parameters."""
    from snap_ops.engine import reference

    click.echo(
        reference.markdown() if markdown else reference.details(name) if name else reference.overview()
    )
