"""Finding operators. An operator class needs no registration: it is found in any module of its package.

An operator with several modules is a folder, whose `__init__` imports the class. The folder's other modules are not
searched, so they may import heavy libraries.
"""

import importlib
import inspect
import pkgutil
from functools import cache

from snap_ops.operators.contract import Operator


@cache
def declared_operators(package: str = "snap_ops.operators") -> dict[str, type[Operator]]:
    """The operators of a package by name. The default package holds those that are installed into SNAP."""
    found: dict[str, type[Operator]] = {}
    for module in _module_names(package):
        found |= _operators_in(f"{package}.{module}")
    return dict(sorted(found.items()))


def operator_in_own_module(name: str, package: str = "snap_ops.operators") -> type[Operator] | None:
    """Find an operator in the module that is named after it, as most are, without importing all the others."""
    module = name.lower().replace("-", "_")
    if module not in _module_names(package):
        return None
    return _operators_in(f"{package}.{module}").get(name)


@cache
def _module_names(package: str) -> list[str]:
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [module.name for module in modules if not module.name.startswith("_")]


def _operators_in(module: str) -> dict[str, type[Operator]]:
    """The operator classes that a module or its submodules define, and that have a name of their own."""
    found = {}
    for _, member in inspect.getmembers(importlib.import_module(module), inspect.isclass):
        is_defined_here = f"{member.__module__}.".startswith(f"{module}.")
        if issubclass(member, Operator) and is_defined_here and "name" in vars(member):
            found[member.name] = member
    return found
