"""Finding graphs and operators by name: those of snap-ops, the stand-ins for SNAP's, and other packages'."""

import os
from functools import cache
from pathlib import Path

from snap_ops.engine.graph import Graph, Node, read_graph
from snap_ops.errors import InputError, listing
from snap_ops.operators.contract import Operator
from snap_ops.operators.registry import declared_operators, operator_in_own_module
from snap_ops.paths import user_path

_STAND_INS = "snap_ops.engine.standins"


def shipped_graphs() -> dict[str, Path]:
    """The graph files that come with snap-ops, by name. A wheel has them in the package, and a clone beside it."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "graphs" if (package / "graphs").is_dir() else package.parent / "graphs"
    return {path.stem: path for path in sorted(folder.glob("*.xml"))}


def stand_ins() -> dict[str, type[Operator]]:
    """The built-in engine's versions of SNAP's own operators, by name."""
    return declared_operators(_STAND_INS)


def own_operators() -> dict[str, type[Operator]]:
    """The stand-ins and the operators of snap-ops, by name."""
    return {**stand_ins(), **declared_operators()}


@cache
def added_operators() -> dict[str, type[Operator]]:
    """The operators that other packages add, by name."""
    from snap_ops.operators.plugins import load_operators

    java_base_class = "PythonOperator"
    reserved_names = [*own_operators(), *shipped_graphs(), java_base_class]
    return load_operators(reserved_names)


def builtin_operators() -> dict[str, type[Operator]]:
    """All operators that the built-in engine runs, by name."""
    return {**own_operators(), **added_operators()}


def find_operator(name: str) -> type[Operator] | None:
    """The operator of that name, in any letter case, as in SNAP. Other packages are imported only if need be."""
    if operator := operator_in_own_module(name) or operator_in_own_module(name, _STAND_INS):
        return operator
    for list_operators in (own_operators, added_operators):
        for declared_name, operator in list_operators().items():
            if declared_name.lower() == name.lower():
                return operator
    return None


def find_graph(name: str | os.PathLike[str], *, any_operator: bool = False) -> Graph:
    """The graph that a name stands for: a graph file, a shipped graph, or one operator as a graph of one node.

    With `any_operator`, an unknown name is taken for one of SNAP's own operators.
    """
    path = user_path(name)
    text = os.fspath(name)
    if path.is_file() and (path.suffix or text not in shipped_graphs()):
        return read_graph(path)
    if shipped := shipped_graphs().get(text.removesuffix(".xml")):
        return read_graph(shipped)
    if operator := find_operator(text):
        return Graph((Node(operator.name, operator.name),))
    if path.suffix or len(path.parts) != 1:
        raise InputError(
            f"There is no graph file {text}; the shipped graphs are {listing(shipped_graphs())}."
        )
    if any_operator:
        return Graph((Node(text, text),))
    raise InputError(
        f"{text!r} is no graph or operator. The graphs are {listing(shipped_graphs())}; the operators are "
        f"{listing(builtin_operators())}; SNAP's others need --engine snap."
    )
