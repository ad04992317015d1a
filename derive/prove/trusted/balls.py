"""Rigorous values at a rational point, in ball arithmetic."""

import operator
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from ...graph import Node, walk

BITS = 400
_OPERATORS: dict[str, Any] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
    "abs": abs,
}
_METHODS = frozenset(
    [
        "sqrt",
        "exp",
        "log",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "floor",
        "min",
        "max",
    ]
)


def evaluate(roots: list[Node], point: Mapping[Node, Fraction]) -> list[Any]:
    """A ball for each number, which is NaN where undefined; True, False or None for a condition."""
    values: dict[Node, Any] = {}
    with ctx.workprec(BITS):
        for node in walk(roots):
            exact = point[node] if node.op == "variable" else node.value
            if node.op in ("variable", "const", "float"):
                values[node] = arb(fmpq(*exact.as_integer_ratio()))
            else:
                values[node] = _apply(node, *(values[arg] for arg in node.args))
    return [values[root] for root in roots]


def _apply(node: Node, *args: Any) -> Any:
    op = node.op
    if op in _OPERATORS:
        return _OPERATORS[op](*args)
    if op in _METHODS:
        return getattr(args[0], op)(*args[1:])
    match op, args:
        case "signal" | "fact", (value, *_):
            return value
        case "guard", (_, value):
            return value
        case "inv", (x,):
            return 1 / x
        case "pow", (x, y):
            return x**y
        case "root", (x,):
            return x ** (1 / arb(node.value))
        case "sign", (x,):
            return x.sgn() if x.is_finite() else x
        case "atan2", (y, x):
            return arb.atan2(y, x)
        case "mod", (a, b):
            return a - b * (a / b).floor()
        case "select", (condition, a, b):
            return arb.nan() if condition is None else a if condition else b
        case "eigmax", _:
            return _largest_eigenvalue(*args)
        case "pi", ():
            return arb.pi()
        case "epsilon", ():
            return arb(2) ** -52
    return _truth(op, *args)


def _truth(op: str, *args: Any) -> bool | None:
    """A comparison of balls is true only if it is so for every pair of their points."""
    match op, args:
        case "lt", (a, b):
            return True if a < b else False if a >= b else None
        case "le", (a, b):
            return True if a <= b else False if a > b else None
        case "eq", (a, b):
            return True if a == b else False if a < b or a > b else None
        case "not", (a,):
            return None if a is None else not a
        case "and" | "or", _:
            decisive = op == "or"
            return decisive if decisive in args else None if None in args else not decisive
    return {"true": True, "false": False}[op]


def _largest_eigenvalue(xx: Any, xy: Any, xz: Any, yy: Any, yz: Any, zz: Any) -> Any:
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    spread = (
        ((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6).nonnegative_part().sqrt()
    )
    det = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    cosine = ((det / (2 * spread**3)).acos() / 3).cos()
    # With repeated eigenvalues the formula has no value, but its cosine still lies in [1/2, 1].
    return mean + 2 * spread * (cosine if cosine.is_finite() else arb(0.75, 0.25))
