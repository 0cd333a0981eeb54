"""Finding operators. A class is registered by being in a module of its package.

Modules named with a leading underscore are not searched, so they may import heavy libraries.
"""

import importlib
import inspect
import pkgutil
from functools import cache

from snap_ops.operators.contract import Operator


@cache
def declared_operators(package: str = "snap_ops.operators") -> dict[str, type[Operator]]:
    """The operators of a package by name. The default gives ours, which go into SNAP."""
    found = {}
    for info in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
        if info.name.startswith(f"{package}._"):
            continue
        for _, member in inspect.getmembers(importlib.import_module(info.name), inspect.isclass):
            if issubclass(member, Operator) and member.__module__ == info.name and "name" in vars(member):
                found[member.name] = member
    return dict(sorted(found.items()))
