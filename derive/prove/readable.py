"""Nodes and side conditions, in the author's names."""

from typing import Any

import sympy as sp

from ..graph.nodes import Node, exact_value
from ..graph.quantities import Element
from ..language.blueprint import Blueprint
from ..language.claims import Claim
from .trusted.domain import Need
from .trusted.hypotheses import assumptions_of

INSIDE_THE_DOMAIN = "the law is inside its domain, and gains have their declared signs"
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


def assumed_texts(blueprint: Blueprint, claim: Claim) -> list[str]:
    texts = [each.source.text for each in assumptions_of(blueprint, claim)]
    if blueprint.conditions:
        texts.append(INSIDE_THE_DOMAIN)
    if blueprint.kind == "law":
        layout = blueprint.layout
        texts.append(f"{layout.actuators} actuators and {layout.masses} moving masses")
    return list(dict.fromkeys(texts))


def needs_by_text(needs: list[Need]) -> dict[str, list[Need]]:
    """What a proof took for granted, under the lines that report it."""
    lines = {}
    for nonzero, words in ((True, "nonzero"), (False, "not negative, under a root or a log")):
        if alike := [need for need in dict.fromkeys(needs) if need.nonzero == nonzero]:
            texts = sorted(set(map(brief, dict.fromkeys(need.node for need in alike))))
            lines[f"{words}: {'; '.join(texts)}"] = alike
    return lines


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
