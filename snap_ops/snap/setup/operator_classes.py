"""The Java classes that represent our operators in SNAP, generated as bytecode.

SNAP reads an operator's menu entry, parameter converters and history from its class, so each operator gets one.
Their common parent overrides the tile methods of SNAP's PyOperator. Those hold one lock for all Python operators,
and deadlock when two operators are chained.
"""

from functools import partial

from snap_ops import __version__
from snap_ops.operators.contract import Operator
from snap_ops.snap.properties import EXECUTABLE, HOME
from snap_ops.snap.setup import classfile as jvm
from snap_ops.snap.setup.classfile import ALOAD, ICONST, PRIVATE, PUBLIC, RETURN, ClassFile
from snap_ops.snap.setup.descriptors import (
    BAND_LIST,
    JAVA_TYPES,
    PACKAGE,
    class_name,
    has_band_list,
    source_fields,
)

PY_OPERATOR = "eu/esa/snap/snappy/gpf/PyOperator"
BASE = f"{PACKAGE}/PythonOperator"

_ANNOTATIONS = "org/esa/snap/core/gpf/annotations"
_BRIDGE = "eu/esa/snap/snappy/PyBridge"
_STRING = "Ljava/lang/String;"
_PY_OBJECT = "org/jpy/PyObject"
# Members of the parent class, each as its owner, name and type.
_ADAPTER = (BASE, "adapter", f"L{_PY_OBJECT};")
_CALL = (BASE, "call", "(Ljava/lang/String;[Ljava/lang/Object;)V")
_CHECK = (BASE, "check", "(Ljava/lang/Object;)V")
_MONITOR = "Lcom/bc/ceres/core/ProgressMonitor;"
# The methods that are passed on to the adapter, with the types of their arguments.
_FORWARDED = {
    "doExecute": [_MONITOR],
    "computeTile": ["Lorg/esa/snap/core/datamodel/Band;", "Lorg/esa/snap/core/gpf/Tile;", _MONITOR],
    "computeTileStack": ["Ljava/util/Map;", "Ljava/awt/Rectangle;", _MONITOR],
    "run": [],
}


def base_class() -> ClassFile:
    """The parent of all our classes. Its methods call those of `snap_ops.snap.adapter.Adapter` without the lock."""
    java = ClassFile(BASE, PY_OPERATOR, ["java/lang/Runnable"])
    _constructor(java, PY_OPERATOR)
    java.field(PRIVATE | jvm.TRANSIENT | jvm.VOLATILE, *_ADAPTER[1:])
    java.method(PUBLIC, "attach", f"({_ADAPTER[2]})V", *ALOAD[:2], java.use("putfield", *_ADAPTER), RETURN)
    _call_method(java)
    inherited = ALOAD[0] + java.use("invokespecial", PY_OPERATOR, "initialize", "()V")
    java.method(PUBLIC, "initialize", "()V", _pin_python(java), inherited, _call(java, "describe", 0), RETURN)
    for name, arguments in _FORWARDED.items():
        java.method(PUBLIC, name, f"({''.join(arguments)})V", _call(java, name, len(arguments)), RETURN)
    # If both are true, SNAP requests only the bands that it needs, yet writes all bands of a tile in one thread.
    for name in ("canComputeTile", "canComputeTileStack"):
        java.method(PUBLIC, name, "()Z", ICONST[1], jvm.IRETURN)
    return java


def _pin_python(java: ClassFile) -> bytes:
    """Bytecode that tells jpy the home and the executable of our Python.

    Otherwise the embedded Python would take the standard library of the first python3 on the PATH.
    """
    path = "Ljava/nio/file/Path;"
    settings = java.use(
        "invokestatic", _BRIDGE, "installPythonModule", f"({path}{path}Ljava/lang/Boolean;){path}"
    )
    code = jvm.ACONST_NULL * 3 + settings + jvm.POP  # this loads snappy.properties
    for setter, key in (("setPythonHome", HOME), ("setProgramName", EXECUTABLE)):
        code += java.push(key) + java.push("")
        code += java.use("invokestatic", "java/lang/System", "getProperty", f"({_STRING}{_STRING}){_STRING}")
        code += java.use("invokestatic", "org/jpy/PyLib", setter, f"({_STRING})Z") + jvm.POP
    return code


def operator_class(operator: type[Operator]) -> ClassFile:
    """The class of one operator, with SNAP's annotations and a field for each source and parameter."""
    metadata = {
        "alias": operator.name,
        "category": operator.category,
        "description": operator.description(),
        "version": __version__,
    }
    name = class_name(operator).replace(".", "/")
    java = ClassFile(name, BASE, annotations={f"{_ANNOTATIONS}/OperatorMetadata": metadata})
    _constructor(java, BASE)
    for field, alias in source_fields(operator):
        # Every source is optional here, because it can arrive under several names. The operator checks their number.
        source: jvm.Annotations = {f"{_ANNOTATIONS}/SourceProduct": {"alias": alias, "optional": True}}
        java.field(PUBLIC, field, "Lorg/esa/snap/core/datamodel/Product;", source)
    if has_band_list(operator):
        _disable_band_list_check(java)
    for parameter in operator.parameters():
        descriptor = _type_descriptor(JAVA_TYPES[parameter.kind])
        java.field(PUBLIC, parameter.name, descriptor, {f"{_ANNOTATIONS}/Parameter": {}})
    return java


def _type_descriptor(java_type: str) -> str:
    """A type as a class file spells it: java.lang.String[] becomes [Ljava/lang/String;."""
    dimensions = "[" * java_type.count("[]")
    element = java_type.removesuffix("[]").replace(".", "/")
    return f"{dimensions}L{element};"


def _disable_band_list_check(java: ClassFile) -> None:
    """Override `setParameterDefaultValues`, so that SNAP does not check `sourceBands` against the source.

    The panel needs the descriptor's list of bands. But after a change of subswath the saved names are stale, and
    SNAP would refuse them. So each new operator drops the list from its own parameters, and `named_bands` checks.
    """
    java_object = "Ljava/lang/Object;"
    field = "java/lang/reflect/Field"
    binding = "com/bc/ceres/binding"
    context = "org/esa/snap/core/gpf/internal/OperatorContext"
    container = f"{binding}/PropertyContainer"
    parameter = f"{binding}/PropertyDescriptor"
    call = partial(java.use, "invokevirtual")
    java.method(
        PUBLIC,
        "setParameterDefaultValues",
        "()V",
        ALOAD[0] + java.use("invokespecial", BASE, "setParameterDefaultValues", "()V"),
        # Read the operator's private field `context` by reflection.
        java.on_class("ldc", "org/esa/snap/core/gpf/Operator") + java.push("context"),
        call("java/lang/Class", "getDeclaredField", f"({_STRING})L{field};"),
        jvm.DUP + ICONST[1] + call(field, "setAccessible", "(Z)V"),
        ALOAD[0] + call(field, "get", f"({java_object}){java_object}") + java.on_class("checkcast", context),
        # Find the descriptor of the parameter.
        call(context, "getParameterSet", f"()L{binding}/PropertySet;"),
        java.on_class("checkcast", container),
        java.push(BAND_LIST) + call(container, "getDescriptor", f"({_STRING})L{parameter};"),
        # Clear its mark as a list of bands, and its allowed values.
        jvm.DUP + java.push("rasterDataNodeType") + jvm.ACONST_NULL,
        call(parameter, "setAttribute", f"({_STRING}{java_object})V"),
        jvm.ACONST_NULL + call(parameter, "setValueSet", f"(L{binding}/ValueSet;)V"),
        RETURN,
    )


def _constructor(java: ClassFile, parent: str) -> None:
    java.method(PUBLIC, "<init>", "()V", ALOAD[0], java.use("invokespecial", parent, "<init>", "()V"), RETURN)


def _call_method(java: ClassFile) -> None:
    """Add `call(name, arguments)`, which calls a method of the adapter, and `check`, which throws its result.

    The adapter returns an exception, or null. One that Python raised would arrive wrapped in a traceback.
    """
    java.method(
        PRIVATE,
        *_CALL[1:],
        ALOAD[0] + java.use("getfield", *_ADAPTER),
        *ALOAD[1:3],
        java.use("invokevirtual", _PY_OBJECT, "callMethod", f"{_CALL[2][:-1]}L{_PY_OBJECT};"),
        java.use("invokevirtual", _PY_OBJECT, "getObjectValue", "()Ljava/lang/Object;"),
        java.use("invokestatic", *_CHECK),
        RETURN,
    )
    throw = ALOAD[0] + java.on_class("checkcast", "java/lang/Throwable") + jvm.ATHROW
    test = ALOAD[0] + jvm.if_null_skip(throw)
    java.method(PRIVATE | jvm.STATIC, *_CHECK[1:], test, RETURN, branch_target=len(test))


def _call(java: ClassFile, name: str, count: int) -> bytes:
    """The bytecode of `call(name, new Object[] {...})` with the calling method's `count` arguments."""
    array = ICONST[count] + java.on_class("anewarray", "java/lang/Object")
    items = b"".join(jvm.DUP + ICONST[i] + ALOAD[i + 1] + jvm.AASTORE for i in range(count))
    return ALOAD[0] + java.push(name) + array + items + java.use("invokespecial", *_CALL)
