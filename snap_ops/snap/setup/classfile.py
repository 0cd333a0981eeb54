"""Writing Java class files (JVM specification, chapter 4), so that installing needs no compiler."""

import struct
from collections.abc import Mapping, Sequence
from typing import TypeAlias

Annotations: TypeAlias = Mapping[str, Mapping[str, str | bool]]
"""The values of each annotation, by its class."""

# Access flags.
PUBLIC = 0x01
PRIVATE = 0x02
STATIC = 0x08
VOLATILE = 0x40
TRANSIENT = 0x80
_SUPER = 0x20

_JAVA_8 = 52  # the version of the class file format
_MAX_STACK = 8  # slots of the operand stack, which is enough for every method that we write
_MAX_LOCALS = 4

# The tags of entries in the constant pool.
_UTF8 = 1
_INTEGER = 3
_CLASS = 7
_STRING = 8
_FIELD_REF = 9
_METHOD_REF = 10
_NAME_AND_TYPE = 12

# Instructions, under their names in the specification.
ALOAD = (b"\x2a", b"\x2b", b"\x2c", b"\x2d")
"""ALOAD[n] pushes the local variable n. In an instance method, 0 is `this` and the arguments follow."""
ICONST = (b"\x03", b"\x04", b"\x05", b"\x06")
"""ICONST[n] pushes the integer n."""
ACONST_NULL = b"\x01"
POP = b"\x57"
DUP = b"\x59"
AASTORE = b"\x53"
ATHROW = b"\xbf"
IRETURN = b"\xac"
RETURN = b"\xb1"
_IFNULL = b"\xc6"
_LDC_W = b"\x13"
_MEMBER_OPCODES = {
    "getfield": (0xB4, _FIELD_REF),
    "putfield": (0xB5, _FIELD_REF),
    "invokevirtual": (0xB6, _METHOD_REF),
    "invokespecial": (0xB7, _METHOD_REF),
    "invokestatic": (0xB8, _METHOD_REF),
}
_CLASS_OPCODES = {"anewarray": 0xBD, "checkcast": 0xC0, "ldc": 0x13}


def _u2(*numbers: int) -> bytes:
    """Numbers as the specification's type u2: unsigned, 16 bits, big-endian."""
    return struct.pack(f">{len(numbers)}H", *numbers)


def _table(items: Sequence[bytes]) -> bytes:
    """A count, followed by the items."""
    return _u2(len(items)) + b"".join(items)


def modified_utf8(text: str) -> bytes:
    """Text in Java's modified UTF-8, which encodes each UTF-16 unit separately and has no zero byte."""
    data = text.encode("utf-16-be")
    units = (chr(unit) for (unit,) in struct.iter_unpack(">H", data))
    return b"".join(unit.encode("utf-8", "surrogatepass") for unit in units).replace(b"\0", b"\xc0\x80")


def if_null_skip(code: bytes) -> bytes:
    """Bytecode that runs `code` unless the top of the stack is null."""
    return _IFNULL + _u2(3 + len(code)) + code  # the jump includes this instruction's own 3 bytes


class ClassFile:
    """A builder for one public class. Class names have slashes, and types are descriptors such as `(I)V`."""

    def __init__(
        self, name: str, parent: str, interfaces: Sequence[str] = (), annotations: Annotations | None = None
    ) -> None:
        self.name = name
        self._pool: dict[bytes, int] = {}
        self._fields: list[bytes] = []
        self._methods: list[bytes] = []
        self._head = _u2(PUBLIC | _SUPER, self._class(name), self._class(parent))
        self._head += _table([_u2(self._class(interface)) for interface in interfaces])
        self._attributes = self._annotations(annotations)

    def field(self, access: int, name: str, kind: str, annotations: Annotations | None = None) -> None:
        """Add a field of the type `kind`."""
        self._fields.append(_u2(access, self._text(name), self._text(kind)) + self._annotations(annotations))

    def method(self, access: int, name: str, kind: str, *code: bytes, branch_target: int = 0) -> None:
        """Add a method with up to four arguments, `this` included.

        It may have one branch target, before offset 64, where the stack is empty.
        """
        body = b"".join(code)
        frames = [self._attribute("StackMapTable", _table([bytes([branch_target])]))] if branch_target else []
        limits = _u2(_MAX_STACK, _MAX_LOCALS)
        exception_handlers = _table([])
        content = limits + struct.pack(">I", len(body)) + body + exception_handlers + _table(frames)
        header = _u2(access, self._text(name), self._text(kind))
        self._methods.append(header + _table([self._attribute("Code", content)]))

    def use(self, instruction: str, owner: str, name: str, kind: str) -> bytes:
        """The bytecode of an instruction on the field or method `name`, of type `kind`, in the class `owner`."""
        opcode, tag = _MEMBER_OPCODES[instruction]
        name_and_type = self._constant(_NAME_AND_TYPE, _u2(self._text(name), self._text(kind)))
        return bytes([opcode]) + _u2(self._constant(tag, _u2(self._class(owner), name_and_type)))

    def on_class(self, instruction: str, name: str) -> bytes:
        """The bytecode of an instruction whose operand is the class `name`."""
        return bytes([_CLASS_OPCODES[instruction]]) + _u2(self._class(name))

    def push(self, text: str) -> bytes:
        """The instruction that loads a string."""
        return _LDC_W + _u2(self._constant(_STRING, _u2(self._text(text))))

    def to_bytes(self) -> bytes:
        """The content of the .class file."""
        start = b"\xca\xfe\xba\xbe" + _u2(0, _JAVA_8, len(self._pool) + 1) + b"".join(self._pool)
        return start + self._head + _table(self._fields) + _table(self._methods) + self._attributes

    def _constant(self, tag: int, content: bytes) -> int:
        """The index of an entry in the constant pool. The entry is added if it is new."""
        return self._pool.setdefault(bytes([tag]) + content, len(self._pool) + 1)

    def _text(self, text: str) -> int:
        encoded = modified_utf8(text)
        return self._constant(_UTF8, _u2(len(encoded)) + encoded)

    def _class(self, name: str) -> int:
        return self._constant(_CLASS, _u2(self._text(name)))

    def _attribute(self, name: str, content: bytes) -> bytes:
        return _u2(self._text(name)) + struct.pack(">I", len(content)) + content

    def _annotations(self, annotations: Annotations | None) -> bytes:
        if not annotations:
            return _table([])
        entries = [
            _u2(self._text(f"L{name};")) + _table([self._pair(*pair) for pair in values.items()])
            for name, values in annotations.items()
        ]
        return _table([self._attribute("RuntimeVisibleAnnotations", _table(entries))])

    def _pair(self, key: str, value: str | bool) -> bytes:
        if isinstance(value, bool):
            return _u2(self._text(key)) + b"Z" + _u2(self._constant(_INTEGER, struct.pack(">i", value)))
        return _u2(self._text(key)) + b"s" + _u2(self._text(value))
