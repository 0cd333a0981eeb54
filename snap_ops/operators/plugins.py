"""Loading and checking the operators that other packages name in the entry-point group `snap_ops.operators`."""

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
    """Load the operators of other packages, by name.

    An operator that is broken, or whose name is among the `taken` ones, is skipped with a notice.
    """
    found: dict[str, type[Operator]] = {}
    used_names = {_normalised(name): name for name in taken}
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: (_release(entry), entry.name)):
        try:
            operator = entry.load()
            check_declaration(operator)
            if other := used_names.get(_normalised(operator.name)):
                raise InputError(f"its name is taken by {other}")
        except (Exception, SystemExit) as error:  # importing a package can run any code
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            one_line = " ".join(cause.split()).rstrip(".")
            log.warning("The operator %s of %s is skipped: %s.", entry.name, _release(entry), one_line)
        else:
            used_names[_normalised(operator.name)] = operator.name
            RELEASES[operator] = _release(entry)
            found[operator.name] = operator
    return dict(sorted(found.items()))


def package_at_fault(error: BaseException) -> str:
    """A sentence that names the package, if the innermost operator in the traceback is another's. Otherwise ""."""
    # The engine wraps an InputError to add the node's name. The original one has the operator's frames.
    while error.__cause__ and isinstance(error.__cause__, InputError):
        error = error.__cause__
    instances = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
    operators = [type(instance) for instance in instances if isinstance(instance, Operator)]
    if operators and operators[-1] in RELEASES:
        innermost = operators[-1]
        return f"The operator {innermost.name} comes from the package {RELEASES[innermost]}."
    return ""


def check_declaration(operator: object) -> None:
    """Raise `InputError` for an operator class that a host could not load.

    The check is strict because, in SNAP, one bad descriptor disables all Python operators.
    """
    if not (isinstance(operator, type) and issubclass(operator, Operator)):
        raise InputError(f"{operator!r} is no subclass of Operator")
    if inspect.isabstract(operator):
        raise InputError(f"{operator.__name__} has no method initialize")
    name = str(vars(operator).get("name", ""))  # an inherited name does not count
    if not _OPERATOR_NAME.fullmatch(name):
        raise InputError(f"its name is {name!r}; it must set one of letters, digits and hyphens")
    if not operator.description():
        raise InputError("it has no docstring, whose first line describes it")
    sources = operator.source_names
    if isinstance(sources, str) or not 0 <= operator.optional_sources < len(sources):
        raise InputError("its source_names must be a tuple, with at least one that is not optional")
    parameter_names = [parameter.name for parameter in operator.parameters()]
    _check_field_names(["sourceProduct", *sources, *parameter_names])
    _check_texts_and_defaults(operator)


def _check_texts_and_defaults(operator: type[Operator]) -> None:
    """Every text goes into SNAP's XML descriptor, and every default must come back from its text unchanged."""
    texts = [operator.description(), operator.category, operator.suffix, *operator.labels.values()]
    for parameter in operator.parameters():
        texts += [parameter.description, parameter.unit, as_text(parameter.default), *parameter.choices]
        if any("," in choice or not choice.strip() for choice in parameter.choices):
            raise InputError(f"a choice of {parameter.name} is empty or has a comma")
        if parameter.parse(as_text(parameter.default)) != parameter.default:
            raise InputError(f"the default of {parameter.name} is not {parameter.allowed}")
    if any(map(NOT_IN_XML.search, texts)):
        raise InputError("one of its texts has a control character")


def _check_field_names(names: list[str]) -> None:
    for name in names:
        if not _FIELD_NAME.fullmatch(name):
            raise InputError(f"{name!r} cannot name a parameter or a source; use letters and digits")
        if names.count(name) > 1:
            raise InputError(f"{name!r} names two of its parameters or sources")


def _normalised(name: str) -> str:
    """A name in lower case without punctuation. Names that agree in this would share a Java class or a file."""
    return re.sub("[^a-z0-9]", "", name.lower())


def _release(entry: EntryPoint) -> str:
    """The name and version of the package that declares an entry point."""
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module
