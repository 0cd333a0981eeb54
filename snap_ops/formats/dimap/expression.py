"""SNAP's band maths, as far as valid-pixel expressions use it. The text is parsed here, and never executed."""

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
"""Gives a number or an array for a window."""

_TOKEN = re.compile(
    r"\s*(0[xX][0-9a-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|'[^']*'|[A-Za-z_$][\w.$]*|[<>=!]=|&&|\|\||\S)"
)
_MOST_TOKENS = 300  # bounds the depth of the recursion


def _bits(operation: Any) -> Callable[[Any, Any], Any]:
    return lambda a, b: operation(np.asarray(a).astype(np.int64), np.asarray(b).astype(np.int64))


# From the loosest binding to the tightest.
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
    {"|": _bits(np.bitwise_or)},
    {"^": _bits(np.bitwise_xor)},
    {"&": _bits(np.bitwise_and)},
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, "/": np.divide, "%": np.fmod},
]
_UNARY: dict[str, Any] = {"!": np.logical_not, "not": np.logical_not, "-": np.negative, "+": np.positive}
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
    ("bit_set", 2): _bits(lambda a, b: (a >> b) & 1),
}
_CONSTANTS = {"true": 1.0, "false": 0.0, "nan": np.nan, "pi": np.pi}


def parse(text: str, symbol: Callable[[str], Term | None]) -> Term:
    """`symbol` looks a name up. What is not understood raises a `ValueError` that names it."""
    tokens = _TOKEN.findall(text)[::-1]
    if len(tokens) > _MOST_TOKENS:
        raise ValueError(f"more than {_MOST_TOKENS} terms")

    def take(*wanted: str) -> str:
        return str(tokens.pop()).lower() if tokens and tokens[-1].lower() in wanted else ""

    def expect(*wanted: str) -> None:
        if not take(*wanted):
            raise ValueError(tokens[-1] if tokens else "an end too early")

    def conditional() -> Term:
        take("if")
        test = binary(0)
        if not take("?", "then"):
            return test
        first = conditional()
        expect(":", "else")
        return _applied(np.where, test, first, conditional())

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
    if word in ("X", "Y"):
        return lambda window: (np.ogrid[window.slices][word == "X"]) + 0.5
    if not (word.lower() in _CONSTANTS or re.match(r"\.?\d", word)):
        raise ValueError(word)
    number = (
        _CONSTANTS.get(word.lower())
        if word[0].isalpha()
        else float(int(word, 16) if "x" in word.lower() else word)
    )
    return lambda window: number


def _applied(function: Callable[..., Any], *terms: Term) -> Term:
    return lambda window: np.asarray(function(*(term(window) for term in terms)), np.float64)


def masked(pixels: Pixels, text: str, symbol: Callable[[str], Term | None], what: str) -> Pixels:
    """The pixels where the expression holds. One that cannot be evaluated refuses this band, and no other."""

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
