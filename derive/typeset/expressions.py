"""Nodes as SymPy expressions, in the author's names."""

from typing import Any

import sympy as sp

from ..graph.nodes import Node, exact_value
from ..graph.quantities import Element

_READABLE_CHARACTERS = 60
_FORMS: dict[str, Any] = {
    "add": lambda a, b: a + b, "sub": lambda a, b: a - b, "mul": lambda a, b: a * b,
    "neg": lambda a: -a, "inv": lambda a: 1 / a, "sqrt": sp.sqrt, "pow": lambda a, b: a**b,
    "pi": lambda: sp.pi, "guard": lambda _, a: a, "note": lambda a: a,
    "singular": lambda a, _: a,
}  # fmt: skip


def as_expression(node: Node) -> Any:
    """Down to the nearest names."""
    if isinstance(node.value, Element):
        return sp.Symbol(str(node.value))
    if (number := exact_value(node)) is not None:
        return sp.Rational(*number.as_integer_ratio())
    if node.op == "float":
        return sp.Float(node.value)
    args = [as_expression(arg) for arg in node.args]
    if node.op == "root":
        return args[0] ** sp.Rational(1, node.value)
    return (_FORMS.get(node.op) or sp.Function(node.op))(*args)


def brief(node: Node) -> str:
    expression = as_expression(node)
    if len(text := str(expression)) <= _READABLE_CHARACTERS:
        return text
    pending, names = [node], set()
    for each in pending:
        if isinstance(each.value, Element):
            names.add(each.value.quantity.name)
        else:
            pending += each.args
    return f"an expression in {', '.join(sorted(names))}"
