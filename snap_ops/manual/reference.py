"""The text of `snap-ops list` and the manual's generated pages, made from the operators' own declarations."""

import inspect
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from snap_ops.algorithms.core import Parameter
from snap_ops.algorithms.core.rule_base import VERDICTS, RuleBase
from snap_ops.engine.catalogue import added_operators, find_graph, find_operator, shipped_graphs, stand_ins
from snap_ops.operators.contract import Operator
from snap_ops.operators.parameters import allowed_with_unit, as_text
from snap_ops.operators.plugins import RELEASES
from snap_ops.operators.registry import declared_operators


def overview() -> str:
    """The name and description of every graph and operator."""
    sections = {
        "Graphs": {name: find_graph(path).description for name, path in shipped_graphs().items()},
        "Operators": {name: operator.description() for name, operator in declared_operators().items()},
        "Operators of other packages": {
            name: f"{operator.description()} ({RELEASES[operator]})"
            for name, operator in added_operators().items()
        },
        "Stand-ins for SNAP's operators": {
            name: operator.description() for name, operator in stand_ins().items()
        },
    }
    text = "\n\n".join(f"{title}\n{_columns(rows)}" for title, rows in sections.items() if rows)
    return f"{text}\n\n`snap-ops list NAME` shows the parameters."


def details(name: str) -> str:
    """The parameters of an operator, or of each operator in a graph."""
    graph = find_graph(name)
    nodes = graph.ordered()
    if len(nodes) > 1:
        nodes = [node for node in nodes if node.operator not in ("Read", "Write")]
    parts = [graph.description] if graph.description else []
    for node in nodes:
        if operator := find_operator(node.operator):
            rows = {
                f"-P{parameter.name}": _parameter_help(parameter, node.text(parameter.name))
                for parameter in operator.parameters()
            }
            parts.append(f"{node.id}: {operator.description()}\n{_columns(rows)}")
        else:
            parts.append(f"{node.id}: see `gpt {node.operator} -h`.")
    return "\n\n".join(parts)


def _parameter_help(parameter: Parameter[Any], in_graph: str) -> str:
    """The value that the graph sets, if it sets one, is shown as the default."""
    text = f"{parameter.description} Takes {allowed_with_unit(parameter)}."
    default = in_graph or as_text(parameter.default)
    return f"{text} Default: {default}." if default else text


def _columns(rows: Mapping[str, str]) -> str:
    """Names and their wrapped texts in two columns."""
    width = max(map(len, rows), default=0) + 4
    return "\n".join(
        textwrap.fill(
            text or "-", 110, initial_indent=f"  {name}".ljust(width), subsequent_indent=" " * width
        )
        for name, text in rows.items()
    )


def markdown() -> str:
    """The text of docs/operators.md."""
    graphs = []
    for name, path in shipped_graphs().items():
        graph = find_graph(path)
        operators = [node.operator for node in graph.ordered()[1:-1]]  # without Read and Write
        graphs.append(f"| `{name}` | {graph.description} | {', '.join(operators)} |")
    return "\n\n".join(
        [
            "# Graphs and operators",
            "Generated from the declarations by `snap-ops list --markdown > docs/operators.md`.",
            "\n".join(["| Graph | Purpose | Nodes |", "|---|---|---|", *graphs]),
            *(_section(operator, "##") for operator in declared_operators().values()),
            "## Stand-ins for SNAP's operators",
            *(_section(operator, "###") for operator in stand_ins().values()),
        ]
    )


def _section(operator: type[Operator], level: str) -> str:
    """An operator's section of the reference, under a Markdown heading of this level."""

    def row(parameter: Parameter[Any]) -> str:
        default = as_text(parameter.default)
        cells = (
            f"`{parameter.name}`",
            default and f"`{default}`",
            allowed_with_unit(parameter),
            parameter.description,
        )
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    parts = [f"{level} {operator.name}", inspect.cleandoc(operator.__doc__ or "")]
    if operator.repeats_source:
        parts.append("It takes any number of sources.")
    elif len(operator.source_names) > 1:
        parts.append(f"Sources, in order: {', '.join(f'`{name}`' for name in operator.source_names)}.")
    table = [
        "| Parameter | Default | Takes | Meaning |",
        "|---|---|---|---|",
        *map(row, operator.parameters()),
    ]
    return "\n\n".join([*parts, "\n".join(table)])


def rules_markdown() -> str:
    """The text of docs/ice-rules.md."""
    from snap_ops.algorithms.ice.rules import RULE_BASES

    introduction = (
        "Generated from the rules by `snap-ops list --rules > docs/ice-rules.md`. [Thin ice](thin-ice.md) says how "
        "they are used. HH and HV also stand for VV and VH."
    )
    return _rules_page("The rules of the ice classifier", introduction, RULE_BASES)


def slick_rules_markdown() -> str:
    """The text of docs/slick-rules.md."""
    from snap_ops.algorithms.slicks.rules import RULE_BASES

    introduction = (
        "Generated from the rules by `snap-ops list --slick-rules > docs/slick-rules.md`. "
        "[Oil slicks](slicks.md#ranks) says how their answers make a score."
    )
    return _rules_page("The rules that rank slicks", introduction, RULE_BASES)


def _rules_page(title: str, introduction: str, bases: Sequence[RuleBase]) -> str:
    """A page with each fuzzy rule base's inputs and rules."""
    verdicts = ", ".join(f"{word} is {value:g}" for word, value in VERDICTS.items())
    parts = [
        f"# {title}",
        introduction,
        "Each word is wholly true at its value and fades to the next word's. A rule holds as far as the least true "
        f"of its words, and the answer is the centroid of all verdicts, where {verdicts}.",
    ]
    for base in bases:
        parts += [f"## {base.question}", _inputs_table(base), _rules_table(base)]
    return "\n\n".join(parts)


def _inputs_table(base: RuleBase) -> str:
    lines = ["| Input | Meaning | Words |", "|---|---|---|"]
    for variable in base.inputs:
        terms = ", ".join(f"{word} {value:g}" for word, value in variable.terms)
        lines.append(f"| `{variable.name}` | {variable.meaning} | {terms} |")
    return "\n".join(lines)


def _rules_table(base: RuleBase) -> str:
    header = [*(f"`{variable.name}`" for variable in base.inputs), "Verdict", "Why"]
    rows = [header, ["---"] * len(header)]
    for rule in base.rules:
        terms = rule.terms.replace("-", "any").split()
        rows.append([*terms, f"**{rule.verdict}**", rule.reason])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
