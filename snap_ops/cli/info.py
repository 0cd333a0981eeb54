"""snap-ops info."""

import click


@click.command()
@click.argument("source")
def command(source: str) -> None:
    """Show how a product is understood, and which graphs fit it."""
    from snap_ops.manual.info import describe_product

    click.echo(describe_product(source))
