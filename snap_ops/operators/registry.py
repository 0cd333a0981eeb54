"""Finding operators. A class is registered by being in a module of its package.

An operator with modules of its own is a folder, whose `__init__` imports the class. Its other modules are not
searched, so they may import heavy libraries.
"""

import importlib
import inspect
import pkgutil
from functools import cache

from snap_ops.operators.contract import Operator


@cache
def declared_operators(package: str = "snap_ops.operators") -> dict[str, type[Operator]]:
    """The operators of a package by name. The default gives ours, which go into SNAP."""
    found: dict[str, type[Operator]] = {}
    for module in _module_names(package):
        found |= _operators_in(f"{package}.{module}")
    return dict(sorted(found.items()))


def operator_in_own_module(name: str, package: str = "snap_ops.operators") -> type[Operator] | None:
    """The operator, if its module is named after it as most are. This spares importing all the others."""
    module = name.lower().replace("-", "_")
    if module not in _module_names(package):
        return None
    return _operators_in(f"{package}.{module}").get(name)


@cache
def _module_names(package: str) -> list[str]:
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [module.name for module in modules if not module.name.startswith("_")]


def _operators_in(module: str) -> dict[str, type[Operator]]:
    return {
        member.name: member
        for _, member in inspect.getmembers(importlib.import_module(module), inspect.isclass)
        if issubclass(member, Operator)
        and f"{member.__module__}.".startswith(f"{module}.")
        and "name" in vars(member)
    }
