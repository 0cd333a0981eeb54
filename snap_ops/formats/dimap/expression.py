"""A recursive-descent parser for SNAP's band maths, as far as valid-pixel expressions use it.

The text is parsed into numpy operations, and is never executed as Python.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from snap_ops.algorithms.core.tiling import Pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError

Term: TypeAlias = Callable[[Window], Any]
"""A parsed expression. It returns its value in a window, as a number or as an array that broadcasts to it."""

_TOKEN = re.compile(
    r"\s*(0[xX][0-9a-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|'[^']*'|[A-Za-z_$][\w.$]*|[<>=!]=|&&|\|\||\S)"
)
_MAX_TOKENS = 300  # bounds the depth of the recursion


def _on_integers(operation: Any) -> Callable[[Any, Any], Any]:
    return lambda a, b: operation(np.asarray(a).astype(np.int64), np.asarray(b).astype(np.int64))


# The binary operators, from the lowest precedence to the highest.
_BINARY: list[dict[str, Callable[[Any, Any], Any]]] = [
    {"||": np.logical_or, "or": np.logical_or},
    {"&&": np.logical_and, "and": np.logical_and},
    {
        "<": np.less,
        "<=": np.less_equal,
        ">": np.greater,
        ">=": np.greater_equal,
        "==": np.equal,
        "!=": np.not_equal,
    },
    {"|": _on_integers(np.bitwise_or)},
    {"^": _on_integers(np.bitwise_xor)},
    {"&": _on_integers(np.bitwise_and)},
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, "/": np.divide, "%": np.fmod},
]
_UNARY: dict[str, Any] = {"!": np.logical_not, "not": np.logical_not, "-": np.negative, "+": np.positive}
# The functions, by their name and their number of arguments.
_FUNCTIONS: dict[tuple[str, int], Any] = {
    **{
        (name, 1): getattr(np, name)
        for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "floor", "ceil")
    },
    ("nan", 1): np.isnan,
    ("inf", 1): np.isinf,
    ("min", 2): np.minimum,
    ("max", 2): np.maximum,
    ("pow", 2): np.power,
    ("feq", 2): lambda a, b: np.abs(a - b) <= 1e-6,
    ("fneq", 2): lambda a, b: ~(np.abs(a - b) <= 1e-6),
    ("bit_set", 2): _on_integers(lambda a, b: (a >> b) & 1),
}
_CONSTANTS = {"true": 1.0, "false": 0.0, "nan": np.nan, "pi": np.pi}


def parse(text: str, symbol: Callable[[str], Term | None]) -> Term:
    """Parse an expression, or raise a `ValueError` that names the first part that is not understood.

    `symbol` returns the term for a name, such as a band's, or None if it does not know the name.
    """
    tokens = _TOKEN.findall(text)[::-1]  # reversed, so that pop() gives the next token
    if len(tokens) > _MAX_TOKENS:
        raise ValueError(f"more than {_MAX_TOKENS} terms")

    def take(*wanted: str) -> str:
        """Consume and return the next token if it is one of these. Otherwise return an empty string."""
        if tokens and tokens[-1].lower() in wanted:
            return str(tokens.pop()).lower()
        return ""

    def expect(*wanted: str) -> None:
        if not take(*wanted):
            raise ValueError(tokens[-1] if tokens else "an end too early")

    def conditional() -> Term:
        take("if")
        test = binary(0)
        if not take("?", "then"):
            return test
        if_true = conditional()
        expect(":", "else")
        if_false = conditional()
        return _applied(np.where, test, if_true, if_false)

    def binary(level: int) -> Term:
        if level == len(_BINARY):
            return unary()
        term = binary(level + 1)
        while sign := take(*_BINARY[level]):
            term = _applied(_BINARY[level][sign], term, binary(level + 1))
        return term

    def unary() -> Term:
        if sign := take(*_UNARY):
            return _applied(_UNARY[sign], unary())
        if take("("):
            term = conditional()
            expect(")")
            return term
        word = tokens.pop() if tokens else "an end too early"
        if not take("("):
            return symbol(word.strip("'")) or _literal(word)
        arguments = [conditional()]
        while take(","):
            arguments.append(conditional())
        expect(")")
        if (word.lower(), len(arguments)) not in _FUNCTIONS:
            raise ValueError(f"{word}()")
        return _applied(_FUNCTIONS[word.lower(), len(arguments)], *arguments)

    whole = conditional()
    if tokens:
        raise ValueError(tokens[-1])
    return whole


def _literal(word: str) -> Term:
    """Return the term for a pixel coordinate, a named constant or a number."""
    if word in ("X", "Y"):
        axis = 1 if word == "X" else 0
        return lambda window: np.ogrid[window.slices][axis] + 0.5
    if word.lower() in _CONSTANTS:
        number = _CONSTANTS[word.lower()]
    elif not re.match(r"\.?\d", word):
        raise ValueError(word)
    elif "x" in word.lower():
        number = float(int(word, 16))
    else:
        number = float(word)
    return lambda window: number


def _applied(function: Callable[..., Any], *terms: Term) -> Term:
    return lambda window: np.asarray(function(*(term(window) for term in terms)), np.float64)


def masked(pixels: Pixels, text: str, symbol: Callable[[str], Term | None], what: str) -> Pixels:
    """Return a reader of `pixels` that gives NaN wherever the valid-pixel expression `text` is false.

    The expression is parsed at the first read, so one that cannot be evaluated makes only this band unreadable.
    `symbol` is as for `parse`, and `what` names the band in the error message.
    """

    @cache
    def term() -> Term:
        try:
            return parse(text, symbol)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{what} has the valid-pixel expression {text[:200]!r}, and only SNAP can evaluate it (at: "
                f"{str(error)[:60]}); use --engine snap, or clear the expression in the band's properties."
            ) from None

    def read(window: Window) -> Image:
        with np.errstate(all="ignore"):
            return np.where(term()(window) != 0, pixels(window), np.float32(np.nan))

    return read
