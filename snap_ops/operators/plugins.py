"""Operators of other packages, named in the entry-point group `snap_ops.operators`."""

import inspect
import logging
import re
import traceback
from collections.abc import Iterable
from importlib.metadata import EntryPoint, entry_points

from snap_ops.errors import InputError
from snap_ops.formats.files.text import NOT_IN_XML
from snap_ops.operators.contract import Operator
from snap_ops.operators.parameters import as_text

log = logging.getLogger(__name__)

GROUP = "snap_ops.operators"
_OPERATOR_NAME = re.compile("[A-Za-z][A-Za-z0-9_-]{0,79}")
_FIELD_NAME = re.compile("[A-Za-z][A-Za-z0-9_]{0,79}")  # it becomes an XML tag and a Java field

RELEASES: dict[type[Operator], str] = {}
"""The package and version behind each operator that was loaded."""


def load_operators(taken: Iterable[str]) -> dict[str, type[Operator]]:
    """All that work, by name. One that does not, or whose name is taken, is skipped with a notice."""
    found: dict[str, type[Operator]] = {}
    names = {_folded(name): name for name in taken}
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: (_release(entry), entry.name)):
        try:
            check_declaration(operator := entry.load())
            if other := names.get(_folded(operator.name)):
                raise InputError(f"its name is taken by {other}")
        except (Exception, SystemExit) as error:  # importing runs any code
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            log.warning(
                "The operator %s of %s is skipped: %s.",
                entry.name,
                _release(entry),
                " ".join(cause.split()).rstrip("."),
            )
        else:
            names[_folded(operator.name)], RELEASES[operator] = operator.name, _release(entry)
            found[operator.name] = operator
    return dict(sorted(found.items()))


def package_at_fault(error: BaseException) -> str:
    """A sentence that names the package, if the innermost operator at work was another package's. Else ""."""
    while error.__cause__ and isinstance(error.__cause__, InputError):  # the engine adds the node's name
        error = error.__cause__
    owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
    innermost = [type(owner) for owner in owners if isinstance(owner, Operator)][-1:]
    if innermost and innermost[0] in RELEASES:
        return f"The operator {innermost[0].name} comes from the package {RELEASES[innermost[0]]}."
    return ""


def check_declaration(operator: object) -> None:
    """Raise `InputError` for what a host could not take. In SNAP one bad descriptor disables all Python operators."""
    if not (isinstance(operator, type) and issubclass(operator, Operator)):
        raise InputError(f"{operator!r} is no subclass of Operator")
    if inspect.isabstract(operator):
        raise InputError(f"{operator.__name__} has no method initialize")
    if not _OPERATOR_NAME.fullmatch(name := str(vars(operator).get("name", ""))):
        raise InputError(f"its name is {name!r}; it must set one of letters, digits and hyphens")
    if not operator.description():
        raise InputError("it has no docstring, whose first line describes it")
    if isinstance(operator.source_names, str) or not 0 <= operator.optional_sources < len(
        operator.source_names
    ):
        raise InputError("its source_names must be a tuple, with at least one that is not optional")
    _check_fields(["sourceProduct", *operator.source_names, *(p.name for p in operator.parameters())])
    texts = [operator.description(), operator.category, operator.suffix, *operator.labels.values()]
    for parameter in operator.parameters():
        texts += [parameter.description, parameter.unit, as_text(parameter.default), *parameter.choices]
        if any("," in choice or not choice.strip() for choice in parameter.choices):
            raise InputError(f"a choice of {parameter.name} is empty or has a comma")
        if parameter.parse(as_text(parameter.default)) != parameter.default:
            raise InputError(f"the default of {parameter.name} is not {parameter.allowed}")
    if any(map(NOT_IN_XML.search, texts)):
        raise InputError("one of its texts has a control character")


def _check_fields(names: list[str]) -> None:
    for name in names:
        if not _FIELD_NAME.fullmatch(name):
            raise InputError(f"{name!r} cannot name a parameter or a source; use letters and digits")
        if names.count(name) > 1:
            raise InputError(f"{name!r} names two of its parameters or sources")


def _folded(name: str) -> str:
    """Names that differ only in case or hyphens would share a Java class or a file."""
    return re.sub("[^a-z0-9]", "", name.lower())


def _release(entry: EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module
