"""Help and reference text, generated from the declarations."""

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
    nodes = [
        node for node in graph.ordered() if len(graph.nodes) == 1 or node.operator not in ("Read", "Write")
    ]
    parts = [graph.description] if graph.description else []
    for node in nodes:
        if operator := find_operator(node.operator):
            rows = {f"-P{p.name}": _sentence(p, node.text(p.name)) for p in operator.parameters()}
            parts.append(f"{node.id}: {operator.description()}\n{_columns(rows)}")
        else:
            parts.append(f"{node.id}: see `gpt {node.operator} -h`.")
    return "\n\n".join(parts)


def _sentence(parameter: Parameter[Any], in_graph: str) -> str:
    default = in_graph or as_text(parameter.default)
    return f"{parameter.description} Takes {allowed_with_unit(parameter)}." + (
        f" Default: {default}." if default else ""
    )


def _columns(rows: Mapping[str, str]) -> str:
    width = max(map(len, rows), default=0) + 4
    return "\n".join(
        textwrap.fill(
            text or "-", 110, initial_indent=f"  {name}".ljust(width), subsequent_indent=" " * width
        )
        for name, text in rows.items()
    )


def markdown() -> str:
    """The text of docs/operators.md."""
    graphs = [
        f"| `{name}` | {graph.description} | {', '.join(node.operator for node in graph.ordered()[1:-1])} |"
        for name, graph in ((name, find_graph(path)) for name, path in shipped_graphs().items())
    ]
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
    parts = [
        f"# {title}",
        introduction,
        "Each word is wholly true at its value and fades to the next word's. A rule holds as far as the least true "
        "of its words, and the answer is the centroid of all verdicts, where "
        f"{', '.join(f'{word} is {value:g}' for word, value in VERDICTS.items())}.",
    ]
    for base in bases:
        inputs = [
            f"| `{i.name}` | {i.meaning} | {', '.join(f'{word} {value:g}' for word, value in i.terms)} |"
            for i in base.inputs
        ]
        header = [*(f"`{i.name}`" for i in base.inputs), "Verdict", "Why"]
        rows = [header, ["---"] * len(header)]
        rows += [
            [*rule.terms.replace("-", "any").split(), f"**{rule.verdict}**", rule.reason]
            for rule in base.rules
        ]
        parts += [
            f"## {base.question}",
            "\n".join(["| Input | Meaning | Words |", "|---|---|---|", *inputs]),
            "\n".join(f"| {' | '.join(row)} |" for row in rows),
        ]
    return "\n\n".join(parts)
