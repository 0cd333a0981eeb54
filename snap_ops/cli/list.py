"""snap-ops list."""

import click


@click.command()
@click.argument("name", required=False)
@click.option("--markdown", is_flag=True, help="Print the reference page of all operators.")
@click.option("--rules", is_flag=True, help="Print the fuzzy rules of the ice classifier.")
@click.option("--slick-rules", is_flag=True, help="Print the fuzzy rules that rank slicks.")
def command(name: str | None, markdown: bool, rules: bool, slick_rules: bool) -> None:
    """List the graphs and operators, or the parameters of one of them."""
    from snap_ops.manual import reference

    if slick_rules:
        click.echo(reference.slick_rules_markdown())
    elif markdown:
        click.echo(reference.markdown())
    elif rules:
        click.echo(reference.rules_markdown())
    elif name:
        click.echo(reference.details(name))
    else:
        click.echo(reference.overview())
