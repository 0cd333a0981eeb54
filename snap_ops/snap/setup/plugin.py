"""The files that put our operators into SNAP, generated from their declarations."""

import io
import re
import site
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

import snap_ops
from snap_ops.operators.contract import Operator
from snap_ops.snap.installation import Snap
from snap_ops.snap.setup.descriptors import descriptor, reminder_descriptor
from snap_ops.snap.setup.help_pages import help_files
from snap_ops.snap.setup.menus import layer_files
from snap_ops.snap.setup.operator_classes import base_class, operator_class
from snap_ops.snap.setup.places import (
    DESCRIPTORS,
    JAR,
    NAME,
    SERVICES,
    STATUS_FILE,
    plugin_folder,
)

_MODULE = "snap.ops"
_REMINDER = "After reinstalling SNAP, run snap-ops install"

_STATUS = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE module PUBLIC "-//NetBeans//DTD Module Status 1.0//EN"
                        "http://www.netbeans.org/dtds/module-status-1_0.dtd">
<module name="{_MODULE}">
    <param name="autoload">false</param>
    <param name="eager">false</param>
    <param name="enabled">true</param>
    <param name="jar">{JAR}</param>
    <param name="reloadable">false</param>
</module>
"""

# SNAP embeds the base interpreter, which knows neither this environment's packages nor its .pth files.
_STUB = """\
# Written by `snap-ops install`.
import site
import sys

sys.path[:0] = [folder for folder in {sites!a} if folder not in sys.path]
sys.path[:] = dict.fromkeys({clones!a} + sys.path)  # ahead of esa_snappy's folder, which has a `tests`
for folder in {sites!a}:
    site.addsitedir(folder)

try:
    from snap_ops.snap.adapter import Adapter
except ImportError as error:
    cause = "snap-ops was moved or removed" if error.name == "snap_ops" else "snap-ops cannot start"
    raise ImportError("%s (%s); run `snap-ops install` again." % (cause, error)) from None


class Operator(Adapter):
    operator_module = {module!a}
    operator_name = {name!a}
"""


def service_name(operator: type[Operator]) -> str:
    """The Python class that SNAP creates for an operator."""
    return f"snap_ops_{re.sub('[^a-z0-9]', '_', operator.name.lower())}.Operator"


def operator_files(operator: type[Operator]) -> dict[str, bytes]:
    """An operator's module and descriptor, by file name."""
    module = service_name(operator).partition(".")[0]
    return {f"{module}.py": _stub(operator), f"{module}-info.xml": descriptor(operator)}


def plugin_files(snap: Snap, operators: Sequence[type[Operator]]) -> dict[Path, bytes]:
    """The content of each file of the plugin, in a safe order for writing.

    A descriptor whose class is missing disables all Python operators, other people's too. So SNAP finds our
    descriptors only through the jar's class path, and reinstalling SNAP, which deletes the jar, does no harm.
    A dummy operator survives that, and reminds the user to install again.
    The descriptors are not inside the jar, because SNAP cannot read them there if its path has a space.
    """
    jar = module_jar(operators, _host_module(snap))
    files = {}
    for folder in snap.module_folders:
        files[folder / JAR] = jar
        files[folder / STATUS_FILE] = _STATUS.encode()
        for operator in operators:
            files |= {
                folder / DESCRIPTORS / name: content for name, content in operator_files(operator).items()
            }
        files[folder / DESCRIPTORS / SERVICES] = "".join(f"{service_name(op)}\n" for op in operators).encode()
    folder = plugin_folder(snap)
    files[folder / f"{_REMINDER}.py"] = (
        b"# Written by `snap-ops install`. SNAP logs this file's name as it starts.\n"
    )
    files[folder / f"{_REMINDER}-info.xml"] = reminder_descriptor(NAME, f"Not an operator. {_REMINDER}.")
    files[folder / SERVICES] = f"{_REMINDER}.Reminder\n".encode()
    return files


def module_jar(operators: Sequence[type[Operator]], host: str) -> bytes:
    """The jar of our classes, menus and help, as a NetBeans module.

    It is a fragment of the module `host`, which is esa-snappy's. That module exports no package, so only a
    fragment can extend its classes.
    """
    layer = layer_files(operators)
    manifest = {
        "Manifest-Version": "1.0",
        "OpenIDE-Module": _MODULE,
        "OpenIDE-Module-Name": NAME,
        "OpenIDE-Module-Specification-Version": re.split(r"\.?[^\d.]", snap_ops.__version__)[0],
        "OpenIDE-Module-Fragment-Host": host,
        # The descriptors name this module's converters, which esa-snappy's module cannot see by itself.
        "OpenIDE-Module-Module-Dependencies": "org.esa.snap.ceres.binding",
        "OpenIDE-Module-Layer": next(iter(layer)),
        "Class-Path": f"{NAME}/",
        "AutoUpdate-Show-In-Client": "false",
    }
    manifest_text = "".join(f"{key}: {value}\r\n" for key, value in manifest.items())
    members = {"META-INF/MANIFEST.MF": manifest_text.encode()}
    members |= layer | help_files(operators)
    for java in [base_class(), *map(operator_class, operators)]:
        members[f"{java.name}.class"] = java.to_bytes()
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as jar:
        for name, data in members.items():
            jar.writestr(zipfile.ZipInfo(name), data)  # undated, so that equal operators give equal jars
    return content.getvalue()


def _host_module(snap: Snap) -> str:
    """The NetBeans name of the ESA SNAPPY module, from the manifest of its jar."""
    assert snap.snappy_jar is not None
    with zipfile.ZipFile(snap.snappy_jar) as jar:
        manifest = re.sub(r"\r?\n ", "", jar.read("META-INF/MANIFEST.MF").decode(errors="replace"))
    found = re.search(r"^OpenIDE-Module: *([\w.]+)", manifest, re.MULTILINE)
    return found[1] if found else snap.snappy_jar.stem.replace("-", ".")


def _stub(operator: type[Operator]) -> bytes:
    """The Python module that SNAP imports for an operator. It puts this environment's packages on the path."""
    known = {*site.getsitepackages(), site.getusersitepackages()}
    sites = [folder for folder in sys.path if folder in known]
    operators_package = sys.modules[operator.__module__.split(".")[0]]
    roots = [_import_root(operators_package), _import_root(snap_ops)]
    clones = [root for root in dict.fromkeys(roots) if root not in sites]
    return _STUB.format(clones=clones, sites=sites, module=operator.__module__, name=operator.name).encode()


def _import_root(module: ModuleType) -> str:
    """The folder from which a top-level package or module was imported."""
    locations = getattr(module, "__path__", [module.__file__])
    return str(Path(next(iter(locations))).parent)
