"""The Java classes that stand for our operators in SNAP.

SNAP reads an operator's menu entry, converters and history from its class, so each gets one. Their parent
replaces PyOperator's tile methods, which hold one lock for all Python operators and deadlock when chained.
"""

from snap_ops import __version__
from snap_ops.operators.contract import Operator
from snap_ops.snap import classfile as jvm
from snap_ops.snap.classfile import ALOAD, ICONST, PRIVATE, PUBLIC, RETURN, ClassFile
from snap_ops.snap.descriptors import JAVA_TYPES, PACKAGE, class_name, source_fields

PY_OPERATOR = "eu/esa/snap/snappy/gpf/PyOperator"
BASE = f"{PACKAGE}/PythonOperator"

_ANNOTATIONS = "org/esa/snap/core/gpf/annotations"
_PY_OBJECT = "org/jpy/PyObject"
_ADAPTER = (BASE, "adapter", f"L{_PY_OBJECT};")
_CALL = (BASE, "call", "(Ljava/lang/String;[Ljava/lang/Object;)V")
_CHECK = (BASE, "check", "(Ljava/lang/Object;)V")
_MONITOR = "Lcom/bc/ceres/core/ProgressMonitor;"
_FORWARDED = {
    "doExecute": [_MONITOR],
    "computeTile": ["Lorg/esa/snap/core/datamodel/Band;", "Lorg/esa/snap/core/gpf/Tile;", _MONITOR],
    "computeTileStack": ["Ljava/util/Map;", "Ljava/awt/Rectangle;", _MONITOR],
    "run": [],
}


def base_class() -> ClassFile:
    """The parent of all. Its methods call those of `snap_ops.snap.adapter.Adapter`, without the lock."""
    java = ClassFile(BASE, PY_OPERATOR, ["java/lang/Runnable"])
    _constructor(java, PY_OPERATOR)
    java.field(PRIVATE | jvm.TRANSIENT | jvm.VOLATILE, *_ADAPTER[1:])
    java.method(PUBLIC, "attach", f"({_ADAPTER[2]})V", *ALOAD[:2], java.use("putfield", *_ADAPTER), RETURN)
    _call_method(java)
    inherited = ALOAD[0] + java.use("invokespecial", PY_OPERATOR, "initialize", "()V")
    java.method(PUBLIC, "initialize", "()V", inherited, _call(java, "describe", 0), RETURN)
    for name, arguments in _FORWARDED.items():
        java.method(PUBLIC, name, f"({''.join(arguments)})V", _call(java, name, len(arguments)), RETURN)
    # With both, SNAP asks us only for the bands that it needs, yet writes all bands of a tile in one thread.
    for name in ("canComputeTile", "canComputeTileStack"):
        java.method(PUBLIC, name, "()Z", ICONST[1], jvm.IRETURN)
    return java


def operator_class(operator: type[Operator]) -> ClassFile:
    """An operator's class: annotations, and a field for each source and parameter."""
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
        # Optional here, because a source has several names in SNAP: the adapter counts them.
        source: jvm.Annotations = {f"{_ANNOTATIONS}/SourceProduct": {"alias": alias, "optional": True}}
        java.field(PUBLIC, field, "Lorg/esa/snap/core/datamodel/Product;", source)
    for parameter in operator.parameters():
        kind = JAVA_TYPES[parameter.kind]
        descriptor = f"{'[' * kind.count('[]')}L{kind.removesuffix('[]').replace('.', '/')};"
        java.field(PUBLIC, parameter.name, descriptor, {f"{_ANNOTATIONS}/Parameter": {}})
    return java


def _constructor(java: ClassFile, parent: str) -> None:
    java.method(PUBLIC, "<init>", "()V", ALOAD[0], java.use("invokespecial", parent, "<init>", "()V"), RETURN)


def _call_method(java: ClassFile) -> None:
    """Python returns its exception, and Java throws it: a raised one would arrive wrapped in a traceback."""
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
    """`call(name, new Object[] {the method's arguments})`."""
    array = ICONST[count] + java.on_class("anewarray", "java/lang/Object")
    items = b"".join(jvm.DUP + ICONST[i] + ALOAD[i + 1] + jvm.AASTORE for i in range(count))
    return ALOAD[0] + java.push(name) + array + items + java.use("invokespecial", *_CALL)
